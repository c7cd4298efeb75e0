"""What `record.py` stored at a release opens whole. Those files are never written again."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import manifold
from manifold import _moved, engine, testing
from manifold.model.archive import read_archive, write_archive
from manifold.registry import installed
from manifold.spec.document import Document
from manifold.spec.plan import plan_of
from tests.promises.record import estimators, interrupted

RELEASE = Path(__file__).parent / "release_0_1_0"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
ROWS = {name: rows for name, _, rows in estimators()}

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickled(name):
    return pickle.loads((RELEASE / f"pickles/{name}.pickle").read_bytes())


def coordinates(folder):
    return pd.read_csv(folder / "embedding.csv", float_precision="round_trip").filter(regex=r"^[xt]\d$")


@pytest.mark.parametrize("state", ["", ".used"])
@pytest.mark.parametrize("name", ROWS)
def test_a_pickled_estimator_places_rows_where_it_did(name, state, tmp_path):
    estimator = pickle.loads(pickle.dumps(unpickled(name + state)))
    np.testing.assert_allclose(estimator.transform(ROWS[name][70:]), EXPECTED[name], rtol=1e-4, atol=1e-4)
    estimator.model_.save(tmp_path / "model.npz")
    saved = manifold.Model.load(tmp_path / "model.npz").transform(ROWS[name][70:])
    np.testing.assert_allclose(saved, EXPECTED[name], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["tsne", "snest", "parts"])
def test_a_pickled_estimator_fits_again(name):
    estimator = unpickled(name)
    before = estimator.metrics_["quality"]
    assert estimator.fit(ROWS[name][:70]).metrics_["quality"] > before - 0.05


def test_every_pickled_part_has_all_of_its_keys():
    for (slot, name), part in unpickled("components").items():
        assert type(part) is installed().load(slot, name)
        assert part.to_spec().keys() == {"name", *type(part).model_fields}


@pytest.mark.parametrize("old", ["manifold_standard.euclidean", "manifold.sweep.outcome"])
def test_without_an_alias_a_pickle_does_not_open(old, monkeypatch):
    monkeypatch.delitem(_moved.HOMES, old)
    monkeypatch.delitem(sys.modules, old, raising=False)
    with pytest.raises(ImportError, match=old):
        unpickled("components"), unpickled("sweep")


def test_every_public_name_is_found_where_a_pickle_would_look():
    for line in (RELEASE / "addresses.txt").read_text("utf-8").splitlines():
        module, name = line.split()
        front = next(each for each in (manifold, engine, testing) if name in each.__all__)
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is getattr(front, name)


def test_every_alias_leads_somewhere():
    for module, homes in _moved.HOMES.items():
        for name in " ".join(homes.values()).split():
            assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name


def test_a_runs_model_places_rows_where_it_did():
    placed = manifold.Model.load(RELEASE / "run").transform(np.eye(3))
    np.testing.assert_allclose(placed, EXPECTED["run"], rtol=1e-6)


def test_a_checkpoint_resumes_into_its_folder(tmp_path):
    shutil.copytree(RELEASE / "run", tmp_path / "run")
    shutil.copy(RELEASE / "run.checkpoint.npz", tmp_path)
    result = manifold.run(tmp_path / "run/spec.yaml", out=tmp_path / "run", resume=True)
    stored = json.loads((RELEASE / "run/metrics.json").read_text())
    assert result.metrics["objective"] == pytest.approx(stored["objective"], rel=0.05)
    assert len(result.history) == 200
    assert "start" not in json.loads((tmp_path / "run/run.json").read_text())["seconds"]


def test_a_sweep_resumes_without_running_a_finished_cell(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "sweep", tmp_path / "sweep")
    monkeypatch.setattr(manifold.engine.PairLoss, "evaluate", lambda *_, **__: pytest.fail("a cell ran"))
    sweep = manifold.run(tmp_path / "sweep/spec.yaml", out=tmp_path / "sweep", resume=True)
    assert len(sweep.cells) == 2
    for cell, pickled in zip(sweep.cells, unpickled("sweep").cells, strict=True):
        assert np.array_equal(cell.embedding, coordinates(RELEASE / "sweep" / cell.name))
        assert np.array_equal(cell.embedding, pickled.embedding)


def test_a_checkpoint_keeps_the_engine_that_its_release_chose(tmp_path):
    spec = {
        "data": {"name": "swissroll", "rows": 2_001},
        "dimensions": 5,
        "optimizer": {"max_steps": 4},
        "metrics": [],
    }
    interrupted(spec | {"objective": {"engine": "exact"}}, tmp_path / "run", 2)
    header, arrays = read_archive(path := tmp_path / "run.checkpoint.npz", "checkpoint", 1)
    del header["release"]
    write_archive(path, "checkpoint", 1, header, arrays)
    resumed = manifold.run(spec, out=tmp_path / "run", resume=True)
    assert np.array_equal(
        resumed.embedding, manifold.run(spec | {"objective": {"engine": "exact"}}).embedding
    )


def test_a_checkpoint_keeps_the_long_exaggeration_that_effort_gave_it(tmp_path):
    spec = {"data": {"name": "swissroll", "rows": 60}, "metrics": []}
    as_released = spec | {"optimizer": {"max_steps": 40}}
    interrupted(as_released, tmp_path / "run", 2)
    header, arrays = read_archive(path := tmp_path / "run.checkpoint.npz", "checkpoint", 1)
    del header["release"]
    write_archive(path, "checkpoint", 1, header, arrays)
    doubled = spec | {"optimizer": {"max_steps": 20, "effort": 2}}
    resumed = manifold.run(doubled, out=tmp_path / "run", resume=True)
    assert np.array_equal(resumed.embedding, manifold.run(as_released).embedding)
    assert not np.array_equal(resumed.embedding, manifold.run(doubled).embedding)


def test_a_checkpoint_keeps_the_strength_that_was_its_releases_default(tmp_path):
    spec = {"data": {"name": "swissroll", "rows": 60}, "method": "ee", "metrics": []}
    interrupted(spec | {"objective": {"strength": 100}}, tmp_path / "run", 2)
    header, arrays = read_archive(path := tmp_path / "run.checkpoint.npz", "checkpoint", 1)
    del header["release"]
    write_archive(path, "checkpoint", 1, header, arrays)
    with pytest.raises(manifold.DataError, match="another `objective`"):
        manifold.run(spec | {"objective": {"strength": 50}}, out=tmp_path / "run", resume=True)
    assert manifold.run(spec, out=tmp_path / "run", resume=True).spec["objective"]["strength"] == 100
    assert manifold.run(spec).spec["objective"]["strength"] == 3


def test_a_sweep_keeps_the_strength_that_was_its_releases_default():
    for given, kept in ((None, 100), (7, 7)):
        document = Document(
            {"data": "school", "objective": {"name": "ee", "strength": given}}, begun_earlier=True
        )
        assert plan_of(document, "features").objective.strength == kept


def test_a_checkpoint_keeps_the_mapping_that_its_release_chose(tmp_path):
    spec = {"data": {"name": "swissroll", "rows": 60}, "mapping": {}, "metrics": []}
    interrupted(spec | {"mapping": "normalized_gaussian"}, tmp_path / "run", 2)
    header, arrays = read_archive(path := tmp_path / "run.checkpoint.npz", "checkpoint", 1)
    del header["release"]
    write_archive(path, "checkpoint", 1, header, arrays)
    assert (
        manifold.run(spec, out=tmp_path / "run", resume=True).spec["mapping"]["name"] == "normalized_gaussian"
    )
    assert manifold.run(spec).spec["mapping"]["name"] == "descent"
