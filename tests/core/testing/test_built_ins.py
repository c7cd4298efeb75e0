"""Every built-in part keeps its contract, without a warning."""

import numpy as np
import pytest

import manifold
from manifold.registry import installed
from manifold.testing import examine
from manifold.testing.discovery import verdicts_on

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


@pytest.mark.parametrize("name", ["school", "lesmis", "digits", "swissroll"])
def test_the_data_sets_that_need_no_download(name):
    assert faults(examine(manifold.build(manifold.Source, name))) == []


@pytest.mark.parametrize("suffix", ["csv", "npy"])
def test_readers(suffix, tmp_path):
    np.savetxt(tmp_path / "start.csv", POINTS, delimiter=",")
    path = saved(tmp_path).with_suffix(f".{suffix}")
    assert faults(examine(manifold.build(manifold.Reader, {"name": suffix, "path": path}))) == []
