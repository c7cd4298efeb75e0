"""Binary files, graphs, images, and objects in memory."""

import sys

import anndata
import networkx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from scipy import io, sparse

from manifold import DataError, ManifoldError, SpecError
from tests.plugins.readers.reading import read

VALUES = np.round(np.random.default_rng(0).normal(size=(6, 3)), 9)
IDS, LABELS = [f"r{row}" for row in range(6)], list("aabbcc")
FRAME = pd.DataFrame(VALUES, IDS, list("xyz")).assign(sort=LABELS)
CELLS = anndata.AnnData(
    sparse.csr_matrix(VALUES), FRAME[["sort"]], pd.DataFrame(index=list("xyz")), obsm={"X_pca": VALUES[:, :2]}
)
NAMED = {
    "xlsx": (FRAME.to_excel, {}),
    "parquet": (FRAME.to_parquet, {}),
    "h5ad": (CELLS.write_h5ad, {"label": "sort"}),
    "npz": (lambda path: np.savez(path, data=VALUES, names=IDS, labels=LABELS), {}),
    "mat": (
        lambda path: io.savemat(
            path, {"A": VALUES.T, "B": np.eye(2), "w": np.array(IDS, object), "Y": LABELS}
        ),
        {"matrix": "A", "id": "w", "transpose": True},
    ),
}
PLAIN = {
    "a.npy": lambda path: np.save(path, VALUES),
    "big-endian.npy": lambda path: np.save(path, np.asfortranarray(VALUES.astype(">f8"))),
    "records.npy": lambda path: np.save(path, np.rec.fromarrays(VALUES.T, names="x,y,z")),
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.csc_array(VALUES)),
    "sparse.mat": lambda path: io.savemat(path, {"X": sparse.csc_array(VALUES)}),
    "dense.mtx": lambda path: io.mmwrite(path, VALUES),
    "sparse.mtx": lambda path: io.mmwrite(path, sparse.coo_array(VALUES)),
    "CAPITALS.TSV": lambda path: np.savetxt(path, VALUES, delimiter="\t"),
}
GRAPH = networkx.Graph()
GRAPH.add_nodes_from(["c", "a", "b", "lone"], side="left")
GRAPH.add_weighted_edges_from([("c", "a", 2.0), ("a", "b", 0.5)])


def dense(data):
    return data.values.toarray() if sparse.issparse(data.values) else data.values


@pytest.mark.parametrize("suffix", NAMED)
def test_files_with_names(tmp_path, suffix):
    write, options = NAMED[suffix]
    write(tmp_path / f"data.{suffix}")
    data, _ = read(tmp_path / f"data.{suffix}", **options)
    assert np.array_equal(dense(data), VALUES)
    assert (list(data.ids), list(data.labels)) == (IDS, LABELS)


@pytest.mark.parametrize("name", PLAIN)
def test_plain_arrays(tmp_path, name):
    PLAIN[name](tmp_path / name)
    assert np.array_equal(dense(read(tmp_path / name)[0]), VALUES)


@pytest.mark.parametrize("suffix", [*NAMED, "npy", "arrow", "mtx", "graphml", "gexf"])
@pytest.mark.parametrize("content", [b"", b"a,b\n1,2\n"])
def test_a_file_of_another_format_is_refused(tmp_path, suffix, content):
    (tmp_path / f"data.{suffix}").write_bytes(content)
    with pytest.raises(DataError, match=f"data.{suffix} is damaged, or is not"):
        read(tmp_path / f"data.{suffix}")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize(("suffix", "save"), [("npy", np.save), ("npz", np.savez)])
def test_nothing_is_unpickled(tmp_path, suffix, save):
    save(tmp_path / f"data.{suffix}", np.array([Trap(tmp_path / "sprung")]))
    with pytest.raises(DataError, match="of numbers"):
        read(tmp_path / f"data.{suffix}")
    assert not (tmp_path / "sprung").exists()


def test_a_declared_size_beyond_memory_is_refused_at_once(tmp_path):
    (tmp_path / "a.mtx").write_text("%%MatrixMarket matrix array real general\n9000000 9000000\n1\n")
    with pytest.raises(DataError, match="GB of memory"):
        read(tmp_path / "a.mtx")


def test_a_workbook_laid_out_by_hand(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    table = book.create_sheet("Results")
    for row in [
        [None, "Results of May"],
        [],
        [None, "id", "x", "y"],
        [None, 7, 1.5, "2.5"],
        [],
        [None, 8, 3, 4],
    ]:
        table.append(row)
    book.save(tmp_path / "a.xlsx")
    data, _ = read(tmp_path / "a.xlsx")
    assert (data.values.tolist(), list(data.ids)) == ([[1.5, 2.5], [3, 4]], ["7", "8"])
    book.copy_worksheet(table)["D6"] = "#DIV/0!"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="several tables: Results, Results Copy"):
        read(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="line 6, column 'y': '#DIV/0!' is not a number"):
        read(tmp_path / "a.xlsx", worksheet=3, header=True)


@pytest.mark.parametrize(("suffix", "module"), [("xlsx", "openpyxl"), ("h5ad", "anndata")])
def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / f"a.{suffix}").touch()
    with pytest.raises(DataError, match=f"pip install {module}"):
        read(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "graphml.gz", None])
def test_graphs(tmp_path, suffix):
    source = GRAPH if suffix is None else tmp_path / f"graph.{suffix}"
    if suffix:
        getattr(networkx, f"write_{suffix.removesuffix('.gz')}")(GRAPH, source)
    data, _ = read(source, label="side")
    assert np.array_equal(dense(data), networkx.to_numpy_array(GRAPH))
    assert (data.kind, list(data.ids), data.labels[0]) == ("edges", list(GRAPH), "left")


def test_graphs_with_parallel_or_negative_edges():
    assert read(networkx.MultiDiGraph([(0, 1), (0, 1), (1, 2)]))[0].values.data.tolist() == [2, 1]
    with pytest.raises(DataError, match="from 0 to 1 has the weight -1"):
        read(networkx.Graph([(0, 1, {"weight": -1})]))


def test_a_frame_with_every_type_of_column():
    frame = pd.DataFrame(
        {
            "count": pd.array([1, None, 3], "Int64"),
            "flag": [True, False, True],
            "half": np.array([0.5, 1, 2], np.float16),
            "boxed": np.array([1.5, None, 2], object),
            "thin": pd.arrays.SparseArray([0.0, 0, 7], fill_value=0),
            "colour": pd.Categorical(["red", None, "blue"]),
        },
        index=pd.date_range("2020-01-01", periods=3),
    )
    data, _ = read(frame, label=np.array([5, 6, 5]), categorical="colour")
    expected = [[1, 1, 0.5, 1.5, 0, 1], [np.nan, 0, 1, np.nan, 0, np.nan], [3, 1, 2, 2, 7, 0]]
    assert np.array_equal(data.values, expected, equal_nan=True)
    assert (data.categories, list(data.labels)) == ({"colour": ("blue", "red")}, [5, 6, 5])
    assert data.ids[0].startswith("2020-01-01")


def test_frames_as_matrices_and_edge_lists():
    frame = networkx.to_pandas_adjacency(GRAPH)
    matrix, _ = read(frame[frame.columns[::-1]], kind="similarities")
    assert np.array_equal(dense(matrix), frame) and list(matrix.ids) == list(GRAPH)
    assert np.array_equal(dense(read(networkx.to_pandas_edgelist(GRAPH))[0]), frame.iloc[:3, :3])
    assert read(np.array([[5, 7], [7, 9], [9, 5]]), kind="edges")[0].values.nnz == 6


def test_a_mask_is_a_gap_and_an_array_can_hold_its_labels():
    assert np.isnan(read(np.ma.masked_equal([[1, 2], [3, -9]], -9))[0].values[1, 1])
    data, _ = read(np.column_stack([VALUES, [1, 1, 2, 2, 1, 1]]), label=4)
    assert np.array_equal(data.values, VALUES) and list(data.labels) == [1, 1, 2, 2, 1, 1]


def test_anndata_offers_its_other_matrices():
    assert np.array_equal(read(CELLS, matrix="X_pca")[0].values, VALUES[:, :2])
    assert np.array_equal(dense(read(CELLS, columns=["z", "x"])[0]), VALUES[:, [2, 0]])
    with pytest.raises(SpecError, match="It has X, X_pca"):
        read(CELLS, matrix="pca")


def test_a_folder_of_images(tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(3, 4, 6), dtype=np.uint8)
    names = ["cat/2.png", "cat/10.png", "dog/1.BMP"]
    for name, image in zip(names, pixels, strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.fromarray(image).save(tmp_path / name)
    data, _ = read(tmp_path)
    assert np.array_equal(data.values, pixels.reshape(3, -1) / 255)
    assert (list(data.ids), list(data.labels), data.image_shape) == (names, ["cat", "cat", "dog"], (4, 6))
    Image.new("RGB", (9, 9), "red").save(tmp_path / "dog/2.png")
    with pytest.raises(ManifoldError, match=r"2.png is 9 x 9 pixels"):
        read(tmp_path)
    assert read(tmp_path, size=1, colour=True)[0].values[-1].tolist() == [1, 0, 0]


@pytest.mark.papers_data
def test_published_files(papers):
    cells, _ = read(papers / "pbmc68k_reduced/10x_pbmc68k_reduced.h5ad", matrix="X_pca", label="bulk_labels")
    assert (cells.values.shape, len(set(cells.labels))) == ((700, 50), 10)
    coil, _ = read(papers / "coil20/COIL20.mat")
    assert (coil.values.shape, len(set(coil.labels))) == ((1440, 1024), 20)
    words, _ = read(papers / "usf_free_association/association1000.mat", kind="similarities", id="words")
    assert len(set(words.ids)) == 1000
