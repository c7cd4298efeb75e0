"""Square matrices and edge lists."""

import numpy as np
import pandas as pd
import pytest

from manifold import DataError
from tests.plugins.readers.reading import read, read_text

MATRIX = np.array([[0, 1.5, 2, 4], [1.5, 0, 3, 5], [2, 3, 0, 6.5], [4, 5, 6.5, 0]])
NAMES = ["New York", "1st", "Oslo", "Rome"]
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)
NUMBERED = pd.DataFrame(MATRIX, [30, 10, 25, 7], [30, 10, 25, 7])
BELOW = np.tri(4, dtype=bool)
LOWER = "0\n1.5,0\n2,3,0\n4,5,6.5,0\n"

SQUARES = {
    "both": (FRAME.to_csv(), NAMES),
    "a corner": (FRAME.to_csv(index_label="city"), NAMES),
    "R's short header": (FRAME.to_csv(index_label=False, sep=" "), NAMES),
    "R's names": (FRAME.set_axis(["New.York", "X1st", "Oslo", "Rome"], axis=1).to_csv(), NAMES),
    "top only": (FRAME.to_csv(index=False), NAMES),
    "side only": (FRAME.to_csv(header=False), NAMES),
    "neither": (FRAME.to_csv(header=False, index=False), None),
    "numbers for names": (NUMBERED.to_csv(), ["30", "10", "25", "7"]),
    "pandas' defaults": (pd.DataFrame(MATRIX).to_csv(), list("0123")),
    "columns in another order": (FRAME[NAMES[::-1]].to_csv(), NAMES),
    "european": (FRAME.to_csv(sep=";", decimal=",", lineterminator="\r\n").encode("utf-16"), NAMES),
    "title": ("Distances in km\n\n" + FRAME.to_csv().replace("\n", "\n\n"), NAMES),
    "trailing separators": (FRAME.to_csv().replace("\n", ",\n"), NAMES),
    "lower": (FRAME.where(BELOW).to_csv(), NAMES),
    "upper without diagonal": (FRAME.where(~BELOW).to_csv(), NAMES),
    "upper and zeros": (FRAME.where(~BELOW, 0).to_csv(header=False, index=False), None),
    "empty diagonal": (FRAME.where(MATRIX > 0).to_csv(header=False, index=False), None),
    "ragged lower": (LOWER, None),
    "ragged lower with names": (
        "".join(f"{n},{r}\n" for n, r in zip(NAMES, LOWER.split(), strict=True)),
        NAMES,
    ),
}


@pytest.mark.parametrize("form", SQUARES)
def test_every_form_of_a_matrix_gives_the_same_distances(tmp_path, form):
    content, names = SQUARES[form]
    data, _ = read_text(tmp_path, content, kind="distances")
    assert np.array_equal(data.values, MATRIX)
    assert (data.ids is None) if names is None else (list(data.ids) == names)


def test_distances_in_long_form_keep_their_zeros(tmp_path):
    data, _ = read_text(tmp_path, "p,q,km\na,b,0\na,c,2\nb,c,3\nb,c,5\nc,d,1\n", kind="distances")
    assert (data.kind, data.values.nnz, data.values[1, 2], list(data.ids)) == (
        "distances",
        4,
        4,
        list("abcd"),
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FRAME[:2].to_csv(), "must be square"),
        (FRAME.to_csv(header=False, index=False).partition("\n")[2], "must be square"),
        (FRAME.rename(index={"Oslo": "Bern"}).to_csv(), "'Bern' has no column"),
        (FRAME.to_csv().replace("6.5", "far", 1), "line 4, column 'Rome': 'far' is not a number"),
        ("1.5\n2,3\n4,5,6.5\n", "without the diagonal"),
        ("0,1.5,2,4\n0,3,5\n0,6.5\n0\n", "cells, and the table has"),
    ],
)
def test_a_matrix_that_is_not_whole_is_refused(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read_text(tmp_path, content, kind="distances")


EDGES = "source,target,weight\nAnn Lee,007,1.5\n007,NA,2\nNA,Ann Lee,4\nNA,#zoë,0.25\n"
NODES = ["Ann Lee", "007", "NA", "#zoë"]
GRAPH = [[0, 1.5, 4, 0], [1.5, 0, 2, 0], [4, 2, 0, 0.25], [0, 0, 0.25, 0]]
BODY = EDGES.partition("\n")[2]
LISTS = {
    "clean": EDGES,
    "no header": BODY,
    "capitals": "SOURCE,Target,Weight\n" + BODY,
    "other names": "who,whom,how often\n" + BODY,
    "european": EDGES.replace(",", ";").replace(".", ",").encode("cp1252"),
    "spaces": BODY.replace(",", " ").replace("Ann Lee", '"Ann Lee"'),
    "comments": "# A graph\n# FromNodeId\tToNodeId\tw\n" + BODY.replace(",", "\t").replace("\n", "\r\n"),
    "title": "Who knows whom\n\n" + EDGES,
    "an index": "".join(f"{row or ''},{line}\n" for row, line in enumerate(EDGES.splitlines())),
    "weight first": "".join("{2},{0},{1}\n".format(*line.split(",")) for line in EDGES.splitlines()),
    "both directions": BODY + "".join("{1},{0},{2}\n".format(*line.split(",")) for line in BODY.splitlines()),
    "repeats": EDGES.replace("NA,2", "NA,0.5") + "007,NA,1.5\n",
    "decimal commas throughout": EDGES.replace(",", ";")
    .replace(".", ",")
    .replace(";2", ";2,0")
    .replace(";4", ";4,0"),
    "decimal commas and spaces": '"Ann Lee" 007 1,5\n007 NA 2,0\nNA "Ann Lee" 4,0\nNA #zoë 0,25\n',
    "other code points": EDGES.replace("Ann Lee,4", "Ann\u00a0Lee,4").replace("ë", "e\u0308"),
    "a loop": EDGES + "NA,NA,9\n",
}


@pytest.mark.parametrize("form", LISTS)
def test_every_form_of_an_edge_list_gives_the_same_graph(tmp_path, form):
    data, _ = read_text(tmp_path, LISTS[form], kind="edges")
    assert (data.values.toarray().tolist(), list(data.ids)) == (GRAPH, NODES)


def test_a_header_or_a_suffix_marks_an_edge_list_and_otherwise_there_is_a_hint(tmp_path):
    assert read_text(tmp_path, EDGES)[0].kind == read_text(tmp_path, BODY, "graph.edges")[0].kind == "edges"
    assert "If it is a list of edges" in read_text(tmp_path, "7 9\n9 3\n3 5\n5 7\n7 3\n")[1]


def test_direction_and_lone_nodes(tmp_path):
    data, said = read_text(tmp_path, "solo\na b\nb c\nc a\nalone\n", kind="edges", directed=True)
    assert (list(data.ids), data.values.nnz, data.values[1, 2]) == (["solo", "a", "b", "c", "alone"], 3, 1)
    assert "3 components, 2 of them single nodes" in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EDGES.replace(",2\n", ",-2\n"), "line 3, column 'weight': '-2' is missing, infinite or negative"),
        (EDGES.replace(",2\n", ",\n"), "line 3, column 'weight': '' is missing"),
        (EDGES + "Total,,7.75\n", "line 6 has a weight, but no second node"),
        ("person,friend\na,b\nb,c\n", "could be the header"),
        ("a b {}\nb c {}\n", "'{}' is not a number"),
        ("a,a\nb,b\na,a\n", "no link between two different nodes"),
        (FRAME.to_csv(header=False, index=False), "kind: similarities"),
    ],
)
def test_a_list_that_is_no_graph_is_refused(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read_text(tmp_path, content, kind="edges")


@pytest.mark.papers_data
def test_published_matrices_and_lists(papers):
    morse, said = read(papers / "dissimilarities/morse2.csv", kind="distances")
    assert (list(morse.ids[:2]), morse.values[0, 1], morse.values[0, 0]) == ([".-", "-..."], 0.955, 0)
    assert "not symmetric" in said and "diagonal" in said and "looks like" not in said
    assert "looks like similarities" in read(papers / "dissimilarities/ekman.csv", kind="distances")[1]
    assert "looks like" not in read(papers / "dissimilarities/ekman.csv", kind="similarities")[1]
    assert "looks like distances" in read(papers / "dissimilarities/morse.csv", kind="similarities")[1]
    graph, _ = read(papers / "ca_hepth/ca-HepTh.txt.gz")
    assert (graph.kind, len(graph), graph.values.nnz, graph.values.max()) == ("edges", 9_877, 2 * 25_973, 1)
