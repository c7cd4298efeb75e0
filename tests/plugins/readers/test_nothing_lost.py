"""Every row, column and digit that a file's writer meant arrives, and what is missing stays missing."""

from decimal import Decimal

import anndata
import dask.array
import networkx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import sparse

from manifold import DataError
from manifold._shared import label_codes
from tests.plugins.readers.reading import read, read_text

VALUES = np.random.default_rng(0).normal(size=(24, 4))
FRAME = pd.DataFrame(VALUES, columns=list("abcd"))
BIG = [2**60 + 1, None, 2**60 + 3]


def test_parts_come_in_the_order_of_their_numbers_under_any_name(tmp_path):
    for part in range(12):
        FRAME[2 * part : 2 * part + 2].to_parquet(tmp_path / f"part.{part}{'.parquet' * (part % 2)}")
    (tmp_path / "_SUCCESS").touch()
    data, _ = read(tmp_path)
    assert np.array_equal(data.values, VALUES) and data.ids is None


def test_a_folder_has_the_columns_of_all_its_files(tmp_path):
    FRAME[["b", "a"]][:10].to_parquet(tmp_path / "0.parquet")
    FRAME[:0].assign(unused="").to_parquet(tmp_path / "1.parquet")
    FRAME[10:].to_parquet(tmp_path / "2.parquet")
    data, said = read(tmp_path)
    expected = VALUES[:, [1, 0, 2, 3]]
    expected[:10, 2:] = np.nan
    assert data.columns == tuple("bacd") and np.array_equal(data.values, expected, equal_nan=True)
    assert "0.parquet has no column 'c'" in said


def test_parts_may_differ_in_their_types_and_keep_columns_in_folder_names(tmp_path):
    parts = {
        "kind=a%20b": {"id": [2**60 + 1], "n": [1], "v": pa.array([[1, 2]], pa.list_(pa.int8(), 2))},
        "kind=c": {"id": ["x"], "n": [0.5], "v": pa.array([[0.5, 3]], pa.list_(pa.float32()))},
        "kind=__HIVE_DEFAULT_PARTITION__": {"id": [7.0], "n": [None], "v": [[0.1, 4]]},
    }
    for folder, columns in parts.items():
        (tmp_path / folder).mkdir()
        parquet.write_table(pa.table(columns), tmp_path / folder / "0.parquet")
    data, _ = read(tmp_path, label="kind")
    assert data.values.tolist() == [[0.1, 4], [1, 2], [0.5, 3]]
    assert (list(data.ids), list(data.labels)) == (["7", str(2**60 + 1), "x"], ["", "a b", "c"])
    assert np.array_equal(read(tmp_path, columns="n")[0].values.ravel(), [np.nan, 1, 0.5], equal_nan=True)
    parquet.write_table(pa.table({"id": ["y"]}), tmp_path / "kind=c/1.parquet")
    with pytest.raises(DataError, match=r"row 4 \(row 1 of kind=c/1.parquet\), column 'v' has no vector"):
        read(tmp_path)


def test_the_index_of_pandas_names_the_rows_of_a_folder(tmp_path):
    named = FRAME.set_axis([f"r{row}" for row in range(24)])
    named[:9].to_parquet(tmp_path / "0.parquet")
    named[9:].to_parquet(tmp_path / "1.parquet")
    data, _ = read(tmp_path)
    assert list(data.ids) == list(named.index) and np.array_equal(data.values, VALUES)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME[5:],
        FRAME.iloc[[3, 1, 2]],
        pd.DataFrame(VALUES),
        FRAME.set_index([np.arange(24) // 2, np.arange(24) % 2]),
        FRAME.set_axis(pd.MultiIndex.from_product([["u", "v"], ["x", "y"]]), axis=1),
        FRAME.assign(day=pd.date_range("2020", periods=24), sort=pd.Categorical([*"xy"] * 12), on=True),
        FRAME.set_axis(pd.period_range("2020", periods=24, freq="M")),
    ],
)
def test_parquet_gives_what_the_frame_gives(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    stored, direct = read(tmp_path / "a.parquet")[0], read(pd.read_parquet(tmp_path / "a.parquet"))[0]
    for key in ("values", "ids", "labels", "columns"):
        assert np.array_equal(getattr(stored, key), getattr(direct, key))


@pytest.mark.parametrize(
    "form", ["parquet", "feather", "jsonl", "csv", "arrow", "Int64", "object", "category"]
)
@pytest.mark.parametrize("role", ["id", "label"])
def test_whole_numbers_beside_a_gap_keep_their_digits(tmp_path, form, role):
    table = pa.table({"k": BIG, "a": [1.5, 2.5, 4]})
    frame, source = table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get), tmp_path / f"a.{form}"
    if form == "parquet":
        parquet.write_table(table, source)
    elif form == "jsonl":
        source.write_text("".join(f'{{"k": {key or "null"}, "a": 1.5}}\n' for key in BIG))
    elif form in ("feather", "csv"):
        frame.to_feather(source) if form == "feather" else frame.to_csv(source, index=False)
    else:
        source = table if form == "arrow" else frame.astype({"k": form})
    assert list(getattr(read(source, **{role: "k"})[0], f"{role}s")) == [str(BIG[0]), "", str(BIG[2])]


def test_decimals_and_numbers_beyond_64_bits(tmp_path):
    table = pa.table({"id": [Decimal(10**30 + 1), Decimal(10**30 + 2)], "a": [Decimal("1.234"), None]})
    parquet.write_table(table, tmp_path / "a.parquet")
    (tmp_path / "a.json").write_text(f'[{{"id": {10**30 + 1}, "a": 1.234}}, {{"id": {10**30 + 2}}}]')
    for source in (tmp_path / "a.parquet", tmp_path / "a.json", table.to_pandas()):
        data, _ = read(source)
        assert list(data.ids) == [str(10**30 + 1), str(10**30 + 2)]
        assert np.array_equal(data.values, [[1.234], [np.nan]], equal_nan=True)


def test_json_records_may_nest_and_differ(tmp_path):
    text = '{"a": 1, "m": {"b": 2, "day": "2020-01-01"}}\n\n{"m": null, "a": 3.5}\n{"a": NaN, "m": {"b": 4}}'
    data, _ = read_text(tmp_path, text, "a.jsonl", label="m.day")
    assert data.columns == ("a", "m.b") and list(data.labels) == ["2020-01-01", "", ""]
    assert np.array_equal(data.values, [[1, 2], [3.5, np.nan], [np.nan, 4]], equal_nan=True)
    assert read_text(tmp_path, "[[1.5, 2], [3, 4]]", "a.json")[0].values.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1}\n{"a": 2\n{"a": 3}\n', "line 2 is damaged, or is not JSON"),
        ('[\n{"a": 1},\n{"a": }\n]', "line 3 is damaged"),
        ('{"a": 1}\n7\n', "line 2 holds '7', which is no record"),
        ("[1, 2]\n[3]\n", "line 2 has 1 values, and line 1 has 2"),
        ("[" * 100_000, "nested too deeply"),
        ("", "has no rows"),
    ],
    ids=range(6),
)
def test_bad_json_is_refused_by_line(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        read_text(tmp_path, text, "a.json")


def market(field, entry):
    return f"%%MatrixMarket matrix coordinate {field} general\n% by, say, R\n2 2 2\n1 1 7\n{entry}\n"


@pytest.mark.parametrize("field", ["real", "integer"])
@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5D+02", 150), ("1e+05", 1e5), ("2.d-1", 0.2), ("+3", 3), ("2.75", 2.75), (".5-100", 0.5e-100)],
)
def test_matrix_market_numbers(tmp_path, field, cell, value):
    data, _ = read_text(tmp_path, market(field, f"2e+00\t2 {cell} "), "a.mtx")
    assert data.values.toarray().tolist() == [[7, 0], [0, value]]
    dense = f"%%MatrixMarket matrix array {field} general\n2 1\n{cell}\n\n4"
    assert read_text(tmp_path, dense, "a.mtx")[0].values.tolist() == [[value], [4]]


@pytest.mark.parametrize(
    "entry", ["2 2 1,5", "2 2 0x10", "2 2 1.5.2", "2 2 3kg", "2 2 1e", "2 1.5 3", "2 2 1 000", "2 2"]
)
def test_matrix_market_entries_that_are_no_numbers(tmp_path, entry):
    with pytest.raises(DataError, match="line 5"):
        read_text(tmp_path, market("real", entry), "a.mtx")


@pytest.mark.parametrize(
    "space",
    [
        "",
        *(
            f"http://{www}gexf.net/{v}"
            for www in ("", "www.")
            for v in ("1.1draft", "1.2draft", "1.2", "1.3")
        ),
    ],
)
def test_gexf_as_gephi_writes_it(tmp_path, space):
    text = f"""<?xml version="1.0" encoding="UTF-8"?>
    <gexf xmlns="{space}" xmlns:viz="{space}/viz" version="1.3"><meta><creator>Gephi</creator></meta>
    <graph defaultedgetype="undirected" mode="static">
    <attributes class="node"><attribute id="m" title="Class" type="short"/>
    <attribute id="t" title="Tags" type="listinteger"/></attributes>
    <nodes><node id="é" label="E"><attvalues><attvalue for="m" value="4"/><attvalue for="t" value="[1, 2]"/>
    </attvalues><viz:color hex="#FF0000"/><viz:position x="1" y="2"/></node>
    <node id="b"><attvalues><attvalue for="m" value="5"/></attvalues></node><node id="c"/></nodes>
    <edges><edge source="é" target="b" weight="2.5"/><edge source="b" target="c"/></edges></graph></gexf>"""
    data, _ = read_text(tmp_path, text, "a.gexf", label="Class")
    assert (list(data.ids), list(data.labels)) == (["é", "b", "c"], ["4", "5", ""])
    assert data.values.toarray().tolist() == [[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]]
    mixed, _ = read_text(tmp_path, text.replace('target="c"', 'target="c" type="directed"'), "a.gexf")
    assert mixed.values.toarray().tolist() == [[0, 2.5, 0], [2.5, 0, 1], [0, 0, 0]]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_backed_anndata_and_its_views(tmp_path, form):
    cells = anndata.AnnData(form(VALUES), obsp={"connectivities": sparse.csr_matrix(1 - np.eye(24))})
    cells.raw = cells.copy()
    cells.write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    for source, matrix, rows in [
        (backed, "X", 24),
        (backed, "raw", 24),
        (backed[:5], "X", 5),
        (cells[:5], "X", 5),
    ]:
        assert np.array_equal(
            sparse.csr_array(read(source, matrix=matrix)[0].values).toarray(), VALUES[:rows]
        )
    assert read(cells[:5], matrix="connectivities")[0].kind == "similarities"
    backed.file.close()


GAP = [False, True, False, False]
DAYS = pd.to_datetime(["2020-01-01", None, "2021-01-01", "2020-01-01"])
LABELS = [
    *([a, gap, b, a] for a, b in ("ab", (1, 2), (0.5, 1.5)) for gap in (None, np.nan, pd.NA, pd.NaT)),
    ["a", np.ma.masked, "b", "a"],
    np.array(["a", np.float32("nan"), "b", "a"], dtype=object),
    *(pd.Series([1, None, 2, 1], dtype=kind) for kind in ("Int64", "Float64", "float32", "category", "int8[pyarrow]")),
    *(pd.Series(["a", None, "b", "a"], dtype=kind) for kind in ("string", "string[pyarrow]", "category")),
    pd.Series([True, None, False, True], dtype="boolean"),
    pd.Categorical(["a", None, "b", "a"]),
    *(np.ma.array(cells, mask=GAP) for cells in ([1, 1, 2, 1], [*"aaba"], [0.5, 0.5, 1, 0.5])),
    DAYS,
    DAYS.to_numpy(),
]  # fmt: skip


@pytest.mark.parametrize("labels", LABELS, ids=range(len(LABELS)))
def test_a_missing_label_is_no_class(labels):
    for data, _ in (read(VALUES[:4], label=labels), read(FRAME[:4].assign(y=labels), label="y")):
        assert label_codes(data.labels).tolist() == [0, -1, 1, 0]
        assert data.labels[1] == "" if data.labels.dtype == object else np.isnan(data.labels[1])


def test_missing_labels_of_arrow_and_of_nodes():
    assert list(read(VALUES[:3], label=pa.array(BIG))[0].labels) == [str(BIG[0]), "", str(BIG[2])]
    graph = networkx.path_graph(4)
    networkx.set_node_attributes(graph, {0: "a", 1: None, 2: np.nan}, "side")
    assert list(read(graph, label="side")[0].labels) == ["a", "", "", ""]


@pytest.mark.parametrize("kind", [int, np.float32, object, str])
def test_a_masked_entry_is_missing(kind):
    masked = np.ma.array([[1, -999], [3, 4]], mask=[[0, 1], [0, 0]]).astype(kind)
    records = np.ma.array([(1, -999), (3, 4)], [("a", int), ("b", int)], mask=[(0, 1), (0, 0)])
    for source in (masked, list(masked), records):
        assert np.array_equal(read(source)[0].values, [[1, np.nan], [3, 4]], equal_nan=True)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_anndata_in_dask(form):
    lazy = dask.array.from_array(VALUES, chunks=(10, 4)).map_blocks(form)
    assert np.array_equal(sparse.csr_array(read(anndata.AnnData(lazy))[0].values).toarray(), VALUES)
