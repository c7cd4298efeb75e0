"""Tables with a vector in each cell of one column."""

import gzip
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import manifold
from manifold import DataError, SpecError
from manifold.spec.source import source_of
from tests.plugins.readers.reading import read, read_text

VECTORS = np.random.default_rng(0).integers(-999, 999, (8, 40)) / 64
"""Exact in float16, and in the digits that NumPy prints."""
TITLES, SORTS = [f"On {row}, and more" for row in range(8)], list("aabbccdd")
YEARS, KEYS = [1990, 2001, 1975, 1990, 2020, 2011, 1984, 1999], [2**60 + 3 * row for row in range(8)]
FRAME = pd.DataFrame(
    {"title": TITLES, "year": YEARS, "embedding": VECTORS.tolist(), "sort": SORTS, "hash": KEYS}
)
TABLE = pa.Table.from_pandas(FRAME).replace_schema_metadata()


def check(data):
    assert np.array_equal(data.values, VECTORS) and data.columns is None
    assert (list(data.ids), list(data.labels)) == (TITLES, SORTS)
    assert {name: cells.tolist() for name, cells in data.carried.items()} == {"year": YEARS, "hash": KEYS}
    assert data.roles == {
        "width": 5, "names": list(FRAME), "columns": [3], "id": 1, "label": 4, "vector": "embedding",
    }  # fmt: skip


def as_stream(path):
    with pa.ipc.new_stream(path, TABLE.schema) as writer:
        writer.write_table(TABLE, max_chunksize=3)


def as_lines(frame):
    return "".join(json.dumps(record) + "\n" for record in frame.to_dict("records"))


def with_cell(row, cell):
    return FRAME.assign(embedding=[cell if at == row else old for at, old in enumerate(FRAME.embedding)])


FILES = {
    "a.parquet": FRAME.to_parquet,
    "typed.parquet": FRAME.astype({"embedding": pd.ArrowDtype(pa.list_(pa.float32()))}).to_parquet,
    "a.feather": FRAME.to_feather,
    "a.ipc": lambda path: feather.write_feather(TABLE, path, chunksize=3),
    "a.arrow": as_stream,
    "a.jsonl": lambda path: path.write_text(as_lines(FRAME)),
    "a.ndjson.gz": lambda path: path.write_bytes(gzip.compress(as_lines(FRAME).encode("utf-16"))),
    "lines.json": lambda path: path.write_text(as_lines(FRAME)),
    "spread.jsonl": lambda path: path.write_text(
        "\n".join(json.dumps(record, indent=1) for record in FRAME.to_dict("records"))
    ),
    "lists.json": lambda path: path.write_text(json.dumps(FRAME.to_dict("list"))),
    "wrapped.json": lambda path: path.write_text(
        json.dumps({"model": "m", "data": FRAME.to_dict("records")})
    ),
    **{
        f"{orient}.json": lambda path, orient=orient: FRAME.to_json(path, orient=orient, indent=1)
        for orient in ("records", "columns", "index", "split")
    },
    "a.xlsx": lambda path: FRAME.astype({"hash": str}).to_excel(path, index=False),
}
SPELLINGS = {
    "list": lambda row: str(row.tolist()),
    "tuple": lambda row: str(tuple(row.tolist())),
    "tight": lambda row: str(row.tolist()).replace(" ", ""),
    "numpy": str,
    "one line": lambda row: str(row).replace("\n", ""),
    "repr": lambda row: repr(row.astype(np.float32)),
    "scalars": lambda row: str(list(row)),
    "postgres": lambda row: "{" + ",".join(map(str, row)) + "}",
    "batch of one": lambda row: str([row.tolist()]),
    "quoted": lambda row: json.dumps(list(map(str, row))),
    "european": lambda row: "[" + "; ".join(map(str, row)).replace(".", ",") + "]",
}
OBJECTS = {
    "lists": FRAME,
    "tuples": FRAME.assign(embedding=list(map(tuple, VECTORS))),
    "arrays": FRAME.assign(embedding=list(VECTORS)),
    "batches of one": FRAME.assign(embedding=list(VECTORS[:, None])),
    "decimals": FRAME.assign(embedding=[list(map(Decimal, row)) for row in VECTORS]),
    "ArrowDtype": TABLE.to_pandas(types_mapper=pd.ArrowDtype),
    "table": TABLE,
    "slices": pa.concat_tables([TABLE[:3], TABLE[3:]]),
    "batch": TABLE.to_batches()[0],
    "tensor": TABLE.set_column(2, "embedding", pa.FixedShapeTensorArray.from_numpy_ndarray(VECTORS)),
}


@pytest.mark.parametrize("name", FILES)
def test_files(tmp_path, name):
    FILES[name](tmp_path / name)
    data, said = read(tmp_path / name)
    check(data)
    assert "features 'embedding' (vectors of 40 numbers); id 'title'; label 'sort'" in said


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    check(read(OBJECTS[name])[0])


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_vectors_written_as_text(tmp_path, spelling, separator):
    frame = FRAME.assign(embedding=list(map(SPELLINGS[spelling], VECTORS)))
    check(read_text(tmp_path, frame.to_csv(index=False, sep=separator))[0])
    for header in (True, False) if spelling not in ("batch of one", "quoted") else (True,):
        alone = frame[["embedding"]].to_csv(index=False, sep=separator, header=header)
        assert np.array_equal(read_text(tmp_path, alone)[0].values, VECTORS)


@pytest.mark.parametrize("separator", [",", ", ", " ", "\t"])
def test_vectors_that_nobody_quoted(tmp_path, separator):
    text = "".join(
        separator.join([f"r{at}", str(row), "7"]) + "\n" for at, row in enumerate(VECTORS.tolist())
    )
    data, _ = read_text(tmp_path, text)
    assert np.array_equal(data.values, VECTORS) and data.roles["vector"] == "2"
    assert (data.ids[7], data.carried["3"].tolist()) == ("r7", [7] * 8)


@pytest.mark.parametrize("number", ["float16", "float32", "float64", "int8", "uint8", "int64"])
@pytest.mark.parametrize("layout", [pa.list_, pa.large_list, lambda kind: pa.list_(kind, 40)])
@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_the_stored_type_of_number_is_kept(tmp_path, number, layout, write):
    values = abs(VECTORS).astype(number)
    cells = pa.array(list(values), layout(pa.from_numpy_dtype(values.dtype)))
    path = tmp_path / ("a.parquet" if write is parquet.write_table else "a.arrow")
    write(pa.table({"v": cells, "w": cells}), path)
    data = source_of({"path": path, "vector": "v"}, tmp_path).load()
    assert data.values.dtype == number and np.array_equal(data.values, values)
    assert np.array_equal(np.array([json.loads(cell) for cell in data.carried["w"]], number), values)


def test_the_vectors_of_spark():
    cells = [
        {"type": 1, "size": None, "indices": None, "values": [1.0, 2.0, 3.0]},
        {"type": 0, "size": 3, "indices": [2], "values": [5.0]},
    ]
    assert read(pa.table({"features": cells}))[0].values.tolist() == [[1, 2, 3], [0, 0, 5]]


WRITERS = {
    "a.parquet": (lambda frame, path: frame.to_parquet(path), "row 6"),
    "a.jsonl": (lambda frame, path: path.write_text(as_lines(frame)), "line 6"),
    "a.csv": (lambda frame, path: frame.to_csv(path, index=False), "line 7"),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    ("cell", "fault"),
    [([1.0, 2.0], "has 2 numbers, and .* has 40"), (None, "has no vector"), ([], "has no vector")],
)
def test_a_bad_vector_is_refused_by_row(tmp_path, name, alone, cell, fault):
    write, place = WRITERS[name]
    frame = with_cell(5, cell)[["embedding"] if alone else list(FRAME)]
    write(frame, tmp_path / name)
    with pytest.raises(DataError, match=f"{place}, column 'embedding' {fault}"):
        read(tmp_path / name)
    with pytest.raises(DataError, match=f"row 6, column 'embedding' {fault}"):
        read(frame)


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ([1.0] * 39, "has 39 numbers"),
        (np.nan, "has no vector"),
        ("timeout", "holds 'timeout', which is not a number"),
        ([*[1.0] * 39, "x"], "holds 'x'"),
        ("[1.0, 2.0, 3", "is cut off"),
        ("[1.0,, 2.0]", "has no number between two commas"),
        ("[1,5, 2,5]", "may have decimal commas"),
        (np.ones((2, 20)), "holds several vectors"),
        (str(np.ones(2000)), r"has '\.\.\.' in place"),
    ],
)
def test_a_cell_that_is_no_vector(row, cell, fault):
    with pytest.raises(DataError, match=f"row {row + 1}, column 'embedding' {fault}"):
        read(with_cell(row, cell))


def test_rows_are_counted_through_a_long_file(tmp_path):
    lines = ["v", *["[1.5 2]"] * 3000]
    lines[2500] = "[1.5 two]"
    with pytest.raises(DataError, match="line 2501, column 'v' holds 'two'"):
        read_text(tmp_path, "\n".join(lines))


def test_elided_vectors_are_refused_though_all_are_alike(tmp_path):
    with pytest.raises(DataError, match=r"line 2, column 'embedding' has '\.\.\.'.*tolist"):
        read_text(tmp_path, FRAME.assign(embedding=list(np.tile(VECTORS, 30))).to_csv())


@pytest.mark.parametrize(
    "cells", [[[1, None], [3, 4]], ["{1,NULL}", "{3,4}"], [np.ma.masked_equal([1, 9], 9), np.array([3, 4])]]
)
def test_a_gap_inside_a_vector_is_a_missing_value(cells):
    for source in (pd.Series(cells), pa.array([[1, None], [3, 4]])):
        assert np.array_equal(read(source)[0].values, [[1, np.nan], [3, 4]], equal_nan=True)


def test_choosing_among_columns():
    frame = FRAME.assign(image=list(-VECTORS[:, :3]))
    with pytest.raises(DataError, match=r"'embedding', 'image'.*`data.vector` \(--vector\)"):
        read(frame)
    for choice in ({"vector": "image"}, {"vector": 6}, {"columns": ["image"]}, {"ignore": "embedding"}):
        data, _ = read(frame, **choice)
        assert np.array_equal(data.values, -VECTORS[:, :3]) and data.roles["vector"] == "image"
        assert ("embedding" in data.carried) == ("ignore" not in choice)
    data, _ = read(frame, columns=["year"])
    assert (data.values.ravel().tolist(), data.carried, "vector" in data.roles) == (YEARS, {}, False)
    for choice, message in [
        ({"columns": ["image", "year"]}, "cannot be joined"),
        ({"columns": ["year"], "vector": "image"}, "Remove one"),
        ({"vector": "imag"}, "Did you mean 'image'"),
        ({"vector": "year"}, "single numbers"),
    ]:
        with pytest.raises(SpecError, match=message):
            read(frame, **choice)


@pytest.mark.parametrize("name", WRITERS)
def test_lists_of_words_are_carried(tmp_path, name):
    WRITERS[name][0](FRAME.assign(tags=[["é", "2020"], []] * 4), tmp_path / name)
    data, _ = read(tmp_path / name)
    assert np.array_equal(data.values, VECTORS) and list(data.labels) == SORTS
    assert [json.loads(cell.replace("'", '"')) for cell in data.carried["tags"][:2]] == [["é", "2020"], []]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("columns", [["embedding"], list(FRAME)])
@pytest.mark.parametrize("choice", [{}, {"vector": "embedding"}])
def test_one_row(tmp_path, name, columns, choice):
    WRITERS[name][0](FRAME[columns][:1], tmp_path / name)
    assert np.array_equal(read(tmp_path / name, **choice)[0].values, VECTORS[:1])


def test_the_roles_of_the_other_columns():
    frame = FRAME.assign(id=range(10, 18), text=TITLES[::-1], source=SORTS, target=[0, 1] * 4)
    data, _ = read(frame.drop(columns=["sort", "hash"]))
    assert (data.kind, data.ids[0], list(data.labels)) == ("features", "10", [0, 1] * 4)
    assert list(data.carried) == ["title", "year", "text", "source"]
    assert read(frame[["title", "text", "embedding"]])[0].labels is None
    data, _ = read(FRAME.set_index("title"), id="hash", label=YEARS)
    assert (list(data.carried["title"]), list(data.carried["sort"])) == (TITLES, SORTS)
    assert list(read(FRAME.set_index("title"), id="title")[0].ids) == TITLES


@pytest.mark.parametrize("cell", ["[1]", "(1,234)", "(0, 5]", "see [1, 2]", "[a, b]", "[2020-01-01]"])
def test_other_brackets_are_text(tmp_path, cell):
    frame = pd.DataFrame({"x": VECTORS[:, 0], "note": cell, "y": VECTORS[:, 1]})
    assert np.array_equal(
        read_text(tmp_path, frame.to_csv(index=False), label="note")[0].values, VECTORS[:, :2]
    )
    assert "vector" not in read(frame, columns="*", categorical="note")[0].roles
    if cell != "(1,234)":
        assert np.array_equal(read_text(tmp_path, frame.to_csv(index=False))[0].values, VECTORS[:, :2])


def test_a_short_vector_beside_many_numbers_is_remarked_on():
    frame = pd.DataFrame(VECTORS).add_prefix("c").assign(box=[[1, 2]] * 8)
    assert "not the 40 columns of numbers" in read(frame)[1]
    assert np.array_equal(read(frame, ignore="box")[0].values, VECTORS)


@pytest.mark.parametrize(
    "names",
    [["index", "id", "target"], ["source", "target", "weight"], ["", "*", "label"], [0, 1, 2], [2, 1, 0]],
)
def test_a_star_takes_every_column(names):
    values = np.c_[np.arange(8), np.arange(1, 9), VECTORS[:, 0]]
    for source in (pd.DataFrame(values, columns=names), values, values.astype(object)):
        data, _ = read(source, columns="*")
        assert np.array_equal(data.values, values)
        assert (data.kind, data.ids, data.labels) == ("features", None, None)


def test_a_star_keeps_an_empty_column_and_yields_to_a_vector_or_a_kind():
    assert read(pd.DataFrame([[1, np.nan], [2, np.nan]]), columns="*")[0].values.shape == (2, 2)
    data, _ = read(FRAME, columns="*")
    assert np.array_equal(data.values, VECTORS) and data.labels is None
    assert read(pd.DataFrame(1 - np.eye(3)), columns="*", kind="distances")[0].kind == "distances"


def test_a_series_or_an_array_of_vectors():
    records = np.zeros(8, [("year", int), ("v", float, 40)])
    records["v"] = VECTORS
    for source in (FRAME.embedding, pd.Series(list(VECTORS)), FRAME.embedding.to_numpy(), TABLE[2], records):
        assert np.array_equal(read(source)[0].values, VECTORS)


def test_carried_columns_reach_the_output_with_every_digit(tmp_path):
    table = TABLE.set_column(4, "hash", pa.array([None, *KEYS[1:]])).append_column("zip", [["007"] * 8])
    parquet.write_table(table, tmp_path / "a.parquet")
    manifold.run({"data": tmp_path / "a.parquet", "method": "classical_mds"}, out=tmp_path / "out", threads=1)
    written = pd.read_csv(tmp_path / "out/embedding.csv", dtype=str, keep_default_na=False)
    assert (list(written["hash"]), set(written["zip"])) == (["", *map(str, KEYS[1:])], {"007"})


@pytest.mark.parametrize(
    "change",
    [
        lambda text: f"```json\n{text}```\n",
        lambda text: "// from https://example.org\n" + text,
        lambda text: text.replace("}", ",},"),
    ],
)
def test_json_as_people_type_it(tmp_path, change):
    data, _ = read_text(tmp_path, change(as_lines(FRAME.assign(note='a // b, ] # "c"'))), "a.jsonl")
    assert data.carried.pop("note")[0] == 'a // b, ] # "c"' and np.array_equal(data.values, VECTORS)


def test_numbers_saved_as_text_are_told_from_tags():
    frame = pd.DataFrame(
        {"v": [["0.125", "-1"], ["2", "0.375"]], "python": [["3.9", "3.10"]] * 2, "n": [1, 5]}
    )
    assert read(frame)[0].values.tolist() == [[0.125, -1], [2, 0.375]]


def test_a_folder_that_hugging_face_saved(tmp_path):
    for part, rows in enumerate((TABLE[:5], TABLE[5:])):
        with pa.ipc.new_stream(tmp_path / f"data-0000{part}-of-00002.arrow", TABLE.schema) as writer:
            writer.write_table(rows)
    (tmp_path / "state.json").write_text("{}")
    check(read(tmp_path, format="arrow")[0])


def test_vectors_that_were_all_cut_short_are_refused(tmp_path):
    with pytest.raises(DataError, match="line 2, column 'embedding' is cut off"):
        read_text(tmp_path, FRAME.assign(embedding=[str(row)[:99] for row in VECTORS.tolist()]).to_csv())


def test_rows_of_units_and_totals_without_a_vector_are_passed_over(tmp_path):
    header, *rows = FRAME.to_csv(index=False).splitlines()
    data, said = read_text(tmp_path, "\n".join([header, ",[yr],,,-", *rows, "Total,15970,,,"]))
    check(data)
    assert "line 2 (', [yr], , , -') is taken for the columns' units" in said
    assert "line 11 has no vector. It is taken for the totals" in said
    for lost, line in (
        ([header, ",-,,,", "m,,,,", *rows], 3),
        ([header, "m,,,,", *rows], 2),
        ([header, *rows, "Last,1,,,"], 10),
    ):
        with pytest.raises(DataError, match=f"line {line}, column 'embedding' has no vector"):
            read_text(tmp_path, "\n".join(lost))


def test_a_last_row_named_total_is_kept_with_its_vector(tmp_path):
    data, _ = read_text(tmp_path, FRAME.assign(title=[*TITLES[:-1], "Total"]).to_csv(index=False))
    assert np.array_equal(data.values, VECTORS)


def test_not_available_inside_a_vector_is_a_gap(tmp_path):
    data, _ = read_text(tmp_path, 'id,v\na,"[1, 2]"\nb,"[n/a, 4]"\nc,"[5, 6]"\nd,"[7, 8]"\n')
    assert np.array_equal(data.values, [[1, 2], [np.nan, 4], [5, 6], [7, 8]], equal_nan=True)
