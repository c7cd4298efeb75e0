"""Every built-in part keeps its contract, without a warning."""

import networkx
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import io

import manifold
from manifold.contracts.discovery import verdicts_on
from manifold.registry import installed
from manifold.spec.source import source_of
from manifold.testing import examine
from tests.plugins.datasets.offline import forbid_downloads, needing_its_data

ENTRIES = [entry for entry in installed().entries if entry.slot not in ("default", "dataset", "reader")]
POINTS = np.random.default_rng(0).normal(size=(60, 2))


def saved(folder):
    np.save(folder / "start.npy", POINTS)
    return folder / "start.npy"


def pairs(folder):
    return {"values": np.abs(POINTS[:, :1] - POINTS[:, 0])}


# For the parts that cannot be made without parameters.
PARAMETERS = {
    ("init", "file"): lambda folder: {"path": saved(folder)},
    ("init", "array"): lambda folder: {"coordinates": POINTS.tolist()},
    ("dissimilarity", "matrix"): pairs,
    ("affinity", "matrix"): pairs,
}


def faults(verdicts):
    assert verdicts
    return [verdict for verdict in verdicts if verdict.status != "passed"]


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: f"{entry.slot}-{entry.name}")
def test_parts_and_presets(entry, tmp_path):
    if parameters := PARAMETERS.get((entry.slot, entry.name)):
        assert faults(examine(installed().load(entry.slot, entry.name)(**parameters(tmp_path)))) == []
    else:
        assert faults(verdicts_on(entry)) == []


@pytest.mark.parametrize("name", [needing_its_data(name, name) for name in installed().names("dataset")])
def test_data_sets(name, monkeypatch):
    forbid_downloads(monkeypatch)
    kind = installed().load("dataset", name)
    assert faults(examine(kind(rows=100) if "rows" in kind.model_fields else kind())) == []


def write_images(path):
    path.mkdir()
    for index, pixels in enumerate(np.random.default_rng(0).integers(256, size=(5, 4, 4), dtype=np.uint8)):
        Image.fromarray(pixels).save(path / f"{index}.png")


def write_annotated(path):
    import anndata

    anndata.AnnData(POINTS).write_h5ad(path)


TABLE, GRAPH = pd.DataFrame(POINTS, columns=["a", "b"]), networkx.cycle_graph(9)
WRITERS = {
    "csv": lambda path: TABLE.to_csv(path, index=False),
    "tsv": lambda path: TABLE.to_csv(path, index=False, sep="\t"),
    "txt": lambda path: np.savetxt(path, POINTS),
    "xlsx": lambda path: TABLE.to_excel(path, index=False),
    "parquet": TABLE.to_parquet,
    **dict.fromkeys(("arrow", "feather", "ipc"), TABLE.to_feather),
    **dict.fromkeys(("jsonl", "ndjson"), lambda path: TABLE.to_json(path, orient="records", lines=True)),
    "json": lambda path: TABLE.to_json(path, orient="records"),
    "npy": lambda path: np.save(path, POINTS),
    "npz": lambda path: np.savez(path, points=POINTS),
    "mat": lambda path: io.savemat(path, {"points": POINTS}),
    "mtx": lambda path: io.mmwrite(path, POINTS),
    "h5ad": write_annotated,
    "folder": write_images,
    "edges": lambda path: networkx.write_edgelist(GRAPH, path, data=False),
    "edgelist": lambda path: networkx.write_edgelist(GRAPH, path, data=False),
    "graphml": lambda path: networkx.write_graphml(GRAPH, path),
    "gexf": lambda path: networkx.write_gexf(GRAPH, path),
}


@pytest.mark.parametrize("suffix", installed().names("reader"))
def test_readers(suffix, tmp_path):
    if suffix == "memory":
        reader = source_of(TABLE, tmp_path)
    else:
        WRITERS[suffix](path := tmp_path / f"rows.{suffix}")
        reader = manifold.build(manifold.Reader, {"name": suffix, "path": path})
    assert faults(examine(reader)) == []
