"""Pressure points and homotopy."""

from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pytest
import yaml

import manifold
from manifold.experiment import run_document
from manifold.output import files
from manifold.runtime.observer import Observer
from manifold.spec.document import Document
from manifold_pressure.extra_axis import ExtraAxis
from manifold_pressure.pressure import pressures
from tests.plugins.pressure.plain import dense_objective
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of, states_of

FEATURES = blobs(30)[0]
SHORT = {"name": "lbfgs", "max_steps": 15}
STRONG = {"strength": 100}  # which leaves so few rows with minima to escape
QUICK = {"name": "pressure_points", "settle": SHORT, "inner": SHORT, "stage_steps": 4, "rounds": 2}


@pytest.mark.parametrize("method", ["ee", "sne", "snest"])
def test_the_extended_objective_equals_its_definition(method):
    setup = setup_of(FEATURES, method=method, objective={"precision": "double"})
    extended, plain = ExtraAxis(setup.bind(), setup.problem), dense_objective(setup.problem)
    extended.free, extended.penalty = np.arange(30) % 3 > 0, 0.02
    points = 0.5 * np.random.default_rng(0).normal(size=(30, setup.problem.shape[1] + 1))

    def expected(at):
        at = at.copy()
        at[:, 2] *= extended.free
        return plain(at) + 0.02 * at[:, 2] @ at[:, 2]

    found = extended.evaluate(points)
    assert found.value == pytest.approx(expected(points), rel=1e-6)
    assert relative_error(found.gradient, finite_differences(expected, points)) < 1e-5


@pytest.mark.parametrize("inner", ["lbfgs", "spectral_direction"])
def test_a_point_tunnels_past_the_one_that_blocks_it(inner):
    """The paper's figure 1: on a line, point 2 stands between two that belong together."""
    weights = np.array([[0, 10, 1], [10, 0, 1], [1, 1, 0.0]])
    keys = {"kind": "similarities", "method": "ee", "dimensions": 1}
    keys |= {"objective": {"strength": 30}, "init": {"name": "array", "coordinates": [[-1.0], [1.1], [0.0]]}}
    settle = {"name": "delta_bar_delta", "exaggeration": 1, "learning_rate": 0.002, "max_steps": 300}
    stuck = run_on(weights, optimizer=settle, **keys)
    freed = run_on(weights, optimizer={"name": "pressure_points", "settle": settle, "inner": inner}, **keys)
    assert np.argsort(stuck.embedding[:, 0])[1] == 2 != np.argsort(freed.embedding[:, 0])[1]
    assert freed.metrics["objective"] < 0.8 * stuck.metrics["objective"]


@pytest.mark.parametrize("engine", ["exact", "tree"])
@pytest.mark.parametrize("method", ["ee", "sne", "tsne", "snest"])
def test_it_never_ends_above_its_start(method, engine):
    keys = {"method": method, "objective": {"engine": engine} | (STRONG if method == "ee" else {})}
    converged = run_on(FEATURES, optimizer={"name": "lbfgs", "max_steps": 100, "exaggeration": 1}, **keys)
    start = {"name": "array", "coordinates": converged.embedding}
    for limit in (2, None):
        result = run_on(FEATURES, init=start, optimizer=QUICK | {"settle": None, "max_steps": limit}, **keys)
        if method != "snest":  # which has time to relieve its points, and still creeps downhill
            assert max(row["objective"] for row in result.history) > converged.metrics["objective"]
        assert result.metrics["objective"] <= converged.metrics["objective"]
        assert limit in (None, len(result.history))


@pytest.mark.parametrize("schedule", ["mean", "min", "max"])
def test_the_penalty_rises_by_the_schedule_until_no_point_is_lifted(schedule):
    optimizer = QUICK | {"schedule": schedule, "rounds": 1, "settle": None}
    setup = setup_of(FEATURES, method="ee", objective=STRONG, optimizer=optimizer)
    states = states_of(setup)
    penalties = [penalty for penalty, _ in groupby(state.records["penalty"] for state in states)]
    rise = getattr(np, schedule)(setup.problem.weights.sum(axis=1))
    assert len(penalties) > 2 and penalties == pytest.approx(rise * np.arange(len(penalties)), rel=1e-5)
    assert states[0].records["lifted_fraction"] == 1 and not states[-1].memory["heights"].any()


def test_only_the_points_under_pressure_leave_the_map():
    setup = setup_of(
        FEATURES, method="ee", objective=STRONG, optimizer=QUICK | {"rounds": 1, "stage_steps": 10}
    )
    states, loss = states_of(setup), setup.bind()
    pairs = [(a, b) for a, b in pairwise(states) if b.records.get("penalty") == 0]
    assert len(pairs) == 10
    for before, after in pairs:
        assert np.array_equal(after.memory["heights"] != 0, pressures(loss, before.coordinates) > 0)


@pytest.mark.parametrize("inner", ["delta_bar_delta", "scg", "spectral_direction"])
def test_any_gradient_optimiser_can_be_wrapped(inner):
    optimizer = QUICK | {"settle": None, "inner": {"name": inner, "max_steps": 100}, "rounds": 1}
    found, reference = (
        run_on(FEATURES, method="ee", objective=STRONG, optimizer=given) for given in (optimizer, "lbfgs")
    )
    assert found.metrics["objective"] < 1.1 * reference.metrics["objective"]


def test_a_point_that_nothing_attracts_comes_back_too():
    result = run_on(
        np.pad(1 - np.eye(6), (0, 1)),
        kind="similarities",
        method="ee",
        objective=STRONG,
        optimizer=QUICK | {"settle": None},
    )
    assert np.isfinite(result.embedding).all() and result.history[-1]["lifted_fraction"] == 0


STAGED = [
    QUICK,
    QUICK | {"settle": None},
    {"name": "homotopy", "inner": SHORT, "stages": 5, "stage_steps": 3},
]


@pytest.mark.parametrize("optimizer", STAGED, ids=["settled", "at once", "homotopy"])
def test_it_goes_on_from_any_state_to_the_same_bits(optimizer):
    setup = setup_of(FEATURES, method="ee", objective=STRONG, optimizer=optimizer)
    states, loss = states_of(setup), setup.bind()
    for state, expected in pairwise(states):
        found = next(setup.plan.optimizer.steps(setup.problem, loss, replace(state, evaluation=None)))
        assert np.array_equal(found.coordinates, expected.coordinates)
        assert (found.value, found.stopped, found.records) == (
            expected.value,
            expected.stopped,
            expected.records,
        )
        assert found.memory.keys() == expected.memory.keys()
        assert all(np.array_equal(item, expected.memory[name]) for name, item in found.memory.items())


@pytest.mark.parametrize("optimizer", STAGED[::2], ids=["pressure_points", "homotopy"])
def test_it_resumes_from_checkpoints_to_the_same_bits(optimizer, tmp_path, monkeypatch):
    class Interrupting(Observer):
        def on_step(self, state, restart, restarts):
            if state.step % 11 == 0:
                raise KeyboardInterrupt
            return False

    monkeypatch.setattr(files, "draw_pictures", lambda result, folder: None)
    monkeypatch.setattr(files, "write_report", lambda result, folder: None)
    spec = {
        "data": manifold.Dataset(FEATURES),
        "method": "ee",
        "objective": STRONG,
        "optimizer": optimizer,
        "metrics": ["pressure"],
    }
    expected = manifold.run(spec)
    for _ in range(len(expected.history) // 11):
        with pytest.raises(KeyboardInterrupt):
            run_document(Document(spec), Interrupting(), tmp_path / "run", resume=True)
    found = run_document(Document(spec), Interrupting(), tmp_path / "run", resume=True)
    assert np.array_equal(found.embedding, expected.embedding)
    assert found.history == expected.history


def test_homotopy_raises_the_strength_geometrically_and_opens_a_tangled_ring():
    ring = np.roll(np.eye(60), 1, axis=0)
    keys = {"kind": "similarities", "method": "ee", "init": {"name": "random", "scale": 3}}
    plain, followed = (run_on(ring + ring.T, optimizer=name, **keys) for name in ("lbfgs", "homotopy"))
    shares = [share for share, _ in groupby(row["strength_share"] for row in followed.history)]
    assert shares == pytest.approx(np.geomspace(1e-4, 1, 30))
    radii = np.linalg.norm(followed.embedding - followed.embedding.mean(axis=0), axis=1)
    assert radii.std() < 0.02 * radii.mean()
    assert followed.metrics["objective"] < plain.metrics["objective"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "mds", "optimizer": "pressure_points"}, "These would fit: densmap, ee, kl"),
        ({"optimizer": {"name": "homotopy", "inner": "pressure_points"}}, "plain gradient optimiser"),
        ({"optimizer": {"name": "pressure_points", "settle": "homotopy"}}, "plain gradient optimiser"),
        ({"optimizer": "pressure_points", "dimensions": 4, "objective": {"engine": "tree"}}, "adds an axis"),
    ],
)
def test_what_does_not_fit_is_refused(keys, message):
    with pytest.raises(manifold.SpecError, match=message):
        setup_of(FEATURES, **keys)


def on_coil(name, **keys):
    spec = yaml.safe_load((Path(__file__).parents[3] / f"specs/{name}.yaml").read_text())
    return manifold.run(spec | {"metrics": []} | keys)


@pytest.mark.papers_data
def test_it_gets_out_of_a_tangled_minimum_on_coil():
    settle = {"name": "spectral_direction", "exaggeration": 1}
    result = on_coil("ee_coil", optimizer={"name": "pressure_points", "settle": settle, "rounds": 2})
    settled = [row["objective"] for row in result.history if "penalty" not in row][-1]
    assert result.metrics["objective"] < 0.995 * settled


@pytest.mark.papers_data
def test_it_ends_below_the_plain_run_and_near_the_best_minimum_known_on_coil():
    plain, relieved = (on_coil(name).metrics["objective"] for name in ("ee_coil", "ee_pressure_coil"))
    assert relieved < min(plain, 1.02 * 2.707)
