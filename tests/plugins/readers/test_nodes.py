"""A table that describes a graph's nodes."""

import networkx
import numpy as np
import pandas as pd
import pytest

import manifold
from manifold import DataError, SpecError
from tests.plugins.readers.reading import read, read_text

EDGES = "source,target\nb,a\na,c\nc,d\n"
NODES = pd.DataFrame({"side": [*"xyyz"], "package": [*"abce"], "bytes": [2**60 + 1, 5, 6, 7]})
WRITERS = {
    "n.csv": lambda path: NODES.to_csv(path, index=False),
    "n.tsv.gz": lambda path: NODES.to_csv(path, index=False, sep="\t"),
    "n.dat": lambda path: NODES.to_csv(path, index=False, sep=";"),
    "n.parquet": NODES.set_index("package").to_parquet,
    "n.feather": NODES.to_feather,
    "n.jsonl": lambda path: NODES.to_json(path, orient="records", lines=True),
    "n.xlsx": lambda path: NODES.astype(str).to_excel(path, index=False),
}


@pytest.mark.parametrize("name", [*WRITERS, None])
def test_rows_are_matched_by_name(tmp_path, name):
    if name:
        WRITERS[name](tmp_path / name)
    data, said = read_text(tmp_path, EDGES, nodes=tmp_path / name if name else NODES, label="side")
    assert (list(data.ids), list(data.labels)) == ([*"bacd"], ["y", "x", "y", ""])
    assert {key: list(map(str, cells)) for key, cells in data.carried.items()} == {
        "bytes": ["5", str(2**60 + 1), "6", ""]
    }
    assert np.array_equal(data.values.toarray(), read_text(tmp_path, EDGES)[0].values.toarray())
    assert "no row for 1 of 4 nodes, whose cells stay empty: 'd'" in said
    assert "1 of 4 rows name no node" in said and "not mapped: 'e'" in said


def test_a_table_without_a_header_loses_no_row(tmp_path):
    (tmp_path / "n.txt").write_text("a one\nb two\nc three\nd four\n")
    assert list(read_text(tmp_path, EDGES, nodes=tmp_path / "n.txt", label=2)[0].labels) == [
        "two",
        "one",
        "three",
        "four",
    ]


def test_numbered_nodes_are_not_matched_to_a_count_of_the_rows(tmp_path):
    graph, table = (
        networkx.path_graph(4),
        pd.DataFrame({"rank": [1, 0, 3, 2], "node": [3, 2, 1, 0], "side": [*"dcba"]}),
    )
    table.to_csv(tmp_path / "n.csv")
    for nodes in (
        table,
        tmp_path / "n.csv",
        table[["node", "side"]].rename(columns={"node": "who"}),
        pd.Series([*"abcd"], name="side"),
    ):
        assert list(read(graph, nodes=nodes, label="side")[0].labels) == [*"abcd"]


def test_a_graph_keeps_its_own_attributes(tmp_path):
    graph = networkx.Graph(["ab", "bc"])
    networkx.set_node_attributes(graph, "left", "hand")
    networkx.write_graphml(graph, tmp_path / "g.graphml")
    for source in (graph, tmp_path / "g.graphml"):
        data, _ = read(source, nodes=NODES, label="hand")
        assert (list(data.labels), list(data.carried["side"])) == (["left"] * 3, [*"xyy"])
        assert list(read(source, nodes=NODES, label="side")[0].labels) == [*"xyy"]


def test_what_is_refused(tmp_path):
    for choice, error, message in [
        ({"nodes": NODES.assign(package=[*"abca"])}, DataError, "row 4: the node 'a' already has row 1"),
        ({"nodes": NODES[["side"]]}, DataError, "No column of the table of nodes names a node"),
        ({"nodes": NODES, "label": "sid"}, SpecError, "Did you mean 'side'"),
        ({"nodes": tmp_path / "absent.csv"}, SpecError, "does not exist"),
    ]:
        with pytest.raises(error, match=message):
            read_text(tmp_path, EDGES, **choice)
    with pytest.raises(SpecError, match="is read as features"):
        read(np.eye(3), nodes=NODES)


def test_the_file_is_relative_to_the_spec_and_reaches_the_output(tmp_path):
    (tmp_path / "edges.csv").write_text(EDGES)
    NODES.to_csv(tmp_path / "nodes.csv", index=False)
    (tmp_path / "spec.yaml").write_text(
        "data: {path: edges.csv, nodes: nodes.csv}\noptimizer: {max_steps: 3}"
    )
    manifold.run(tmp_path / "spec.yaml", out=tmp_path / "out", threads=1)
    assert list(pd.read_csv(tmp_path / "out/embedding.csv").side.fillna("")) == ["y", "x", "y", ""]
