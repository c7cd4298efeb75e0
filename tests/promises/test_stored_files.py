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
from tests.promises.record import GROUPED, estimators, interrupted

RELEASES = sorted(Path(__file__).parent.glob("release_*"))
EXPECTED = {release: json.loads((release / "expected.json").read_text()) for release in RELEASES}
ROWS = {name: rows for name, _, rows in estimators()}

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


def unpickled(release, name):
    return pickle.loads((release / f"pickles/{name}.pickle").read_bytes())


def coordinates(folder):
    return pd.read_csv(folder / "embedding.csv", float_precision="round_trip").filter(regex=r"^[xt]\d$")


@pytest.mark.parametrize("state", ["", ".used"])
@pytest.mark.parametrize(
    ("stored", "name"),
    [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in EXPECTED[release]
        if name != "run"
    ],
)
def test_a_pickled_estimator_places_rows_where_it_did(stored, name, state, tmp_path):
    estimator, expected = pickle.loads(pickle.dumps(unpickled(stored, name + state))), EXPECTED[stored][name]
    np.testing.assert_allclose(estimator.transform(ROWS[name][70:]), expected, rtol=1e-4, atol=1e-4)
    estimator.model_.save(tmp_path / "model.npz")
    saved = manifold.Model.load(tmp_path / "model.npz").transform(ROWS[name][70:])
    np.testing.assert_allclose(saved, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["tsne", "snest", "parts"])
def test_a_pickled_estimator_fits_again(release, name):
    estimator = unpickled(release, name)
    before = estimator.metrics_["quality"]
    assert estimator.fit(ROWS[name][:70]).metrics_["quality"] > before - 0.05


def test_every_pickled_part_has_all_of_its_keys(release):
    for (slot, name), part in unpickled(release, "components").items():
        assert type(part) is installed().load(slot, name)
        assert part.to_spec().keys() == {"name", *type(part).model_fields}


@pytest.mark.parametrize("old", ["manifold_standard.euclidean", "manifold.sweep.outcome"])
def test_without_an_alias_a_pickle_does_not_open(old, monkeypatch):
    monkeypatch.delitem(_moved.HOMES, old)
    monkeypatch.delitem(sys.modules, old, raising=False)
    with pytest.raises(ImportError, match=old):
        unpickled(RELEASES[0], "components"), unpickled(RELEASES[0], "sweep")


def test_every_public_name_is_found_where_a_pickle_would_look(release):
    for line in (release / "addresses.txt").read_text("utf-8").splitlines():
        module, name = line.split()
        front = next(each for each in (manifold, engine, testing) if name in each.__all__)
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is getattr(front, name)


def test_every_alias_leads_somewhere():
    for module, homes in _moved.HOMES.items():
        for name in " ".join(homes.values()).split():
            assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name


def test_a_runs_model_places_rows_where_it_did(release):
    placed = manifold.Model.load(release / "run").transform(np.eye(3))
    np.testing.assert_allclose(placed, EXPECTED[release]["run"], rtol=1e-6)


def test_a_checkpoint_resumes_into_its_folder(release, tmp_path):
    shutil.copytree(release / "run", tmp_path / "run")
    shutil.copy(release / "run.checkpoint.npz", tmp_path)
    result = manifold.run(tmp_path / "run/spec.yaml", out=tmp_path / "run", resume=True)
    stored = json.loads((release / "run/metrics.json").read_text())
    assert result.metrics["objective"] == pytest.approx(stored["objective"], rel=0.05)
    assert len(result.history) == 200
    assert "start" not in json.loads((tmp_path / "run/run.json").read_text())["seconds"]


def test_a_sweep_resumes_without_running_a_finished_cell(release, tmp_path, monkeypatch):
    shutil.copytree(release / "sweep", tmp_path / "sweep")
    monkeypatch.setattr(manifold.engine.PairLoss, "evaluate", lambda *_, **__: pytest.fail("a cell ran"))
    sweep = manifold.run(tmp_path / "sweep/spec.yaml", out=tmp_path / "sweep", resume=True)
    assert len(sweep.cells) == 2
    for cell, pickled in zip(sweep.cells, unpickled(release, "sweep").cells, strict=True):
        assert np.array_equal(cell.embedding, coordinates(release / "sweep" / cell.name))
        assert np.array_equal(cell.embedding, pickled.embedding)


@pytest.mark.parametrize("stored", RELEASES[1:], ids=lambda release: release.name)
def test_a_runs_neighbours_and_places_serve_a_new_run(stored):
    folder = stored / "grouped"
    with np.load(folder / "neighbours.npz") as saved:
        given = {"given": (saved["indices"], saved["distances"])}
    reused, passed = (manifold.run(GROUPED | {"neighbours": one}) for one in ({"path": folder}, given))
    assert np.array_equal(reused.embedding, passed.embedding)
    quality = json.loads((folder / "metrics.json").read_text())["quality"]
    assert reused.metrics["quality"] > quality - 0.05
    pinned = manifold.run(GROUPED | {"anchor": {"path": folder, "strength": np.inf}})
    assert np.array_equal(pinned.embedding, coordinates(folder))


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
