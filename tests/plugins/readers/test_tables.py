import gzip

import numpy as np
import pandas as pd
import pytest

from manifold import DataError, ManifoldError, SpecError
from manifold_readers import delimited, opening
from tests.plugins.readers.reading import read, read_text

CLEAN = "name,length,mass,kind\nJosé,1.5,-20,cat\n007,2.25,1000.5,dog\nNA,0.125,3e-2,cat\nZoë,4,7,dog\n"
VALUES = [[1.5, -20], [2.25, 1000.5], [0.125, 0.03], [4, 7]]
IDS = ["José", "007", "NA", "Zoë"]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    **{
        f"separated by {mark!r}": CLEAN.replace(",", mark)
        for mark in ("\t", ";", "|", " ", "    ", ", ", " , ")
    },
    "aligned with tabs": CLEAN.replace(",", "\t").replace("NA\t", "NA\t\t"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(";", '","') + '"', EUROPEAN),
    "thousands": CLEAN.replace("1000.5", '"1,000.5"'),
    "european thousands": EUROPEAN.replace("1000,5", "1.000,5"),
    "spaced thousands": EUROPEAN.replace("1000,5", "1\u00a0000,5"),
    "typeset signs": CLEAN.replace("-20", "−20").replace(",7,", ",+7,"),
    "separator hint": "sep=;\n" + EUROPEAN,
    "title": "Animals of 2024\n" + CLEAN,
    "title with commas": "Animals, by mass\nExported on Monday\n\n" + CLEAN,
    "padded title": "Animals,,,\n,,,\n" + CLEAN,
    "comments": "# made by hand, twice\n" + CLEAN.replace("NA,", "# a remark\nNA,"),
    "commented header": "# " + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n") + ",,,\n",
    "trailing separators": each_line(lambda line: line + ","),
    "trailing separators in the rows": CLEAN.replace("cat", "cat,").replace("dog", "dog,"),
    "empty first column": each_line(lambda line: "," + line),
    "R's row names": CLEAN.replace("name,", '"",'),
    "R's short header": CLEAN.replace("name,", "").replace(",", " "),
    "pandas' index": "".join(
        f"{row - 1 if row else ''},{line}\n" for row, line in enumerate(CLEAN.splitlines())
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_data(tmp_path, form):
    data, said = read_text(tmp_path, FORMS[form])
    assert data.values.tolist() == VALUES
    assert (list(data.ids), list(data.labels), data.columns) == (IDS, ["cat", "dog"] * 2, ("length", "mass"))
    assert "features 'length', 'mass'; id" in said and "label 'kind'" in said


def test_without_a_header_no_row_is_lost(tmp_path):
    data, said = read_text(tmp_path, CLEAN.partition("\n")[2])
    assert (data.values.tolist(), list(data.ids), data.columns) == (VALUES, IDS, None)
    assert "no header; features column 2, column 3; id column 1; label column 4" in said


def test_another_script_is_decoded_and_the_guess_is_told(tmp_path):
    names = ["Москва столица", "Санкт-Петербург", "Нижний Новгород", "Екатеринбург", "Ростов-на-Дону"]
    text = "город,x,y\n" + "".join(f"{name},{at}.5,2\n" for at, name in enumerate(names))
    data, said = read_text(tmp_path, text.encode("cp1251"))
    assert list(data.ids) == names and "read as cp1251" in said
    assert list(read_text(tmp_path, text.encode("koi8-r"), encoding="koi8-r")[0].ids) == names


@pytest.mark.parametrize("quick", [True, False])
def test_every_digit_survives_on_both_parsers(tmp_path, monkeypatch, quick):
    values = np.random.default_rng(0).normal(size=(300, 5)) * 10.0 ** np.arange(-20, 30, 10)
    frame = pd.DataFrame(values, index=[f'a "{row}", b' for row in range(300)], columns=list("abcde"))
    monkeypatch.setattr(
        *(
            (delimited.Delimited, "gathered", None)
            if quick
            else (delimited, "_regular_sheet", lambda *_: None)
        )
    )
    data, _ = read_text(tmp_path, frame.to_csv())
    assert np.array_equal(data.values, values) and list(data.ids) == list(frame.index)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(header=False),
        lambda frame: frame.set_axis(range(3), axis=1).to_csv(),
        lambda frame: frame.set_axis(range(3), axis=1).to_csv(index=False),
        lambda frame: frame.set_axis(np.arange(12)[::-1] + 500).to_csv(index_label="patient"),
        lambda frame: frame.set_axis(np.arange(12) * 7).reset_index().to_csv(),
        lambda frame: frame.assign(n=np.arange(1, 13)).to_csv(index=False),
        lambda frame: frame.assign(customer_id=np.arange(12) * 7).to_csv(index=False),
    ],
)
def test_an_index_never_becomes_a_feature(tmp_path, change):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 3)), columns=list("abc"))
    assert np.array_equal(read_text(tmp_path, change(frame))[0].values, frame)


def test_columns_are_chosen_by_name_position_or_pattern(tmp_path):
    text = "n,gene_a,gene_b,Batch,age\n" + "".join(
        f"{row},{row * 2},{row * 3},{row % 2},9\n" for row in range(5)
    )
    assert read_text(tmp_path, text, columns=["age", "gene_*", 1])[0].columns == (
        "age",
        "gene_a",
        "gene_b",
        "n",
    )
    data, _ = read_text(tmp_path, text, ignore="age", label="batch", id=2)
    assert (data.columns, list(data.labels), data.ids[1]) == (("gene_b",), [0, 1, 0, 1, 0], "2")
    assert read_text(tmp_path, text, categorical=["Batch"])[0].categories == {"Batch": ("0", "1")}
    flipped, _ = read_text(tmp_path, text, columns=["gene_*"], transpose=True)
    assert (list(flipped.ids), flipped.values[1].tolist()) == (["gene_a", "gene_b"], [0, 3, 6, 9, 12])
    with pytest.raises(SpecError, match=r"no column 'bach'. Did you mean 'Batch'"):
        read_text(tmp_path, text, label="bach")


def test_a_row_of_totals_is_pointed_out(tmp_path):
    assert "the last row, 'Total'" in read_text(tmp_path, CLEAN + "Total,7.875,987.53,\n")[1]


def test_gaps_truth_values_and_hashtags(tmp_path):
    data, _ = read_text(tmp_path, "tag,a,b\n#one,NA,TRUE\n#two,,false\n%three,2.5,?\nfour,n/a,True\n")
    assert list(data.ids) == ["#one", "#two", "%three", "four"]
    assert np.array_equal(data.values, [[np.nan, 1], [np.nan, 0], [2.5, np.nan], [np.nan, 1]], equal_nan=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows"),
        (CLEAN.replace("2.25", "2.2x"), r"line 3, column 'length': '2.2x' is not a number"),
        (
            "\n" + CLEAN.replace("\nNA,0.125", "\n\nNA,<0.2"),
            r"line 6, column 'length': '<0.2' is not a number",
        ),
        (CLEAN.replace(",3e-2,cat", ""), "line 4 has 2 cells, and the table has 4"),
        (CLEAN.replace("Zoë", "Doe, Zoë"), "line 5 has 5 cells"),
        (CLEAN.replace("dog\nNA", '"dog\nNA'), "line 3: a quotation mark is not closed"),
        (CLEAN.replace("\nJosé", "\n-,cm,kg,-\nJosé"), "line 2 has text where numbers belong"),
        (CLEAN + CLEAN, "line 6, column 'length': 'length' is not a number"),
        (EUROPEAN.replace("0,125", "0.125"), "has a decimal comma, while line 4.* has a point"),
        ("a\tb\n1,234\t5\n2,500\t6\n", "'1,234' may have decimals or thousands"),
        ("a;b\n1.234;5\n2.500;6\n", "'1.234' may have decimals or thousands"),
        ("x\n1,5\n2,25\n3,5\n", "one column with decimal commas"),
        ("a,b\n12%,1\n15%,2\n9%,4\n", "'12%' is not a number"),
        ("2001,2002,2003,2004\n5,1,7,3\n8,2,2,9\n", "could be the header or a row of data"),
        ("1.5,2.x,3.5\n5,1,7\n8,2,2\n", "could be the header or a row of data"),
        (CLEAN.encode() + b"\xff,1,2,cat\n", "line 6: this is not UTF-8"),
        (b"\x80\x04\x95 a pickle", "a pickle, which is never loaded"),
        (b"\xd0\xcf\x11\xe0....", "old or encrypted Excel"),
        (bytes(range(256)) * 4, "is not"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read_text(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("a\tb\n1,234\t5\n", {"decimal": ","}, [[1.234, 5]]),
        ("a\tb\n1,234\t5\n", {"decimal": "."}, [[1234, 5]]),
        ("a;b\n1.234;5\n", {"decimal": ","}, [[1234, 5]]),
        ("x\n1,5\n2,25\n", {"separator": ";"}, [[1.5], [2.25]]),
        ("1,2,3,4\n5,1,7,3\n", {"header": True}, [[5, 1, 7, 3]]),
        ("1,2,3,4\n5,1,7,3\n", {"header": False}, [[1, 2, 3, 4], [5, 1, 7, 3]]),
        ("100 2\na:b\n1:2\n", {"skip": 1, "separator": ":"}, [[1, 2]]),
    ],
)
def test_each_remedy_works(tmp_path, content, options, values):
    assert read_text(tmp_path, content, **options)[0].values.tolist() == values


def test_a_gzip_that_inflates_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "FREE_INFLATION", 1_000_000)
    with pytest.raises(DataError, match="inflates to at least 4 MB"):
        read_text(tmp_path, gzip.compress(b"0,0\n" * 1_000_000), "zeros.csv.gz")


def test_an_option_that_would_do_nothing_is_refused(tmp_path):
    with pytest.raises(ManifoldError, match="`weight` has no meaning for a table of features"):
        read_text(tmp_path, CLEAN, kind="features", weight="mass")


@pytest.mark.papers_data
def test_the_letters_as_they_are_published(papers):
    data, _ = read(papers / "letter/letter-recognition.data")
    assert (data.values.shape, data.labels[0], data.values[0, :3].tolist()) == ((20_000, 16), "T", [2, 8, 3])
