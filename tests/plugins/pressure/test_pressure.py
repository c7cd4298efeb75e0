import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import manifold
from manifold_pressure.pressure import pressures
from tests.plugins.pressure.plain import dense_objective
from tests.support import blobs, registered, relative_error, run_on, setup_of

FEATURES = blobs(30)[0]


class Quartic(manifold.Kernel):
    def similarity(self, s):
        return 1 / (1 + s + 0.3 * s * s)


def brute_force(problem, points, row):
    """The best height of one point along a new axis: the least of a grid, refined."""
    plain = dense_objective(problem)

    def value(height):
        return plain(np.insert(points, problem.dimensions, height * (np.arange(len(points)) == row), axis=1))

    grid = np.linspace(0, 8, 81)
    best = grid[np.argmin([value(height) for height in grid])]
    return minimize_scalar(value, bounds=(max(0, best - 0.1), best + 0.1), options={"xatol": 1e-7}).x


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "ee", "objective": {"strength": 8}},
        {"method": "ee", "objective": {"strength": 8, "weighting": "distance"}},
        {"method": "ee", "objective": {"strength": 4}, "kernel": "quartic"},
        {"method": "sne"},
        {"method": "tsne"},
        {"method": "snest"},
        {"kernel": "quartic"},
    ],
    ids=str,
)
def test_pressure_is_the_best_height_along_a_new_axis(keys):
    with registered(quartic=Quartic):
        setup = setup_of(FEATURES, **keys)
        points = np.random.default_rng(0).normal(size=setup.problem.shape)
        points[:, 2:] *= 0.3
        found = pressures(setup.bind(), points)
        expected = np.array([brute_force(setup.problem, points, row) for row in range(30)])
    assert 3 <= np.count_nonzero(expected > 0.01) < 30
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("method", ["ee", "sne", "tsne"])
def test_pressure_on_the_tree_is_close_to_exact(method):
    features = blobs(600)[0]
    points = run_on(features, method=method, optimizer={"max_steps": 60}).embedding
    exact, tree = (
        pressures(setup_of(features, method=method, objective={"engine": engine}).bind(), points)
        for engine in ("exact", "tree")
    )
    assert relative_error(tree**2, exact**2) < 0.1


@pytest.mark.parametrize(
    "keys", [{"method": "tsne"}, {"method": "ee", "objective": {"weighting": "distance"}}]
)
def test_a_point_put_among_strangers_is_the_most_pressured(keys):
    points = run_on(FEATURES, **keys).embedding
    points[0] = points[1::3].mean(axis=0)
    values = pressures(setup_of(FEATURES, **keys).bind(), points)
    assert np.argmax(values) == 0


def test_tracking_costs_no_evaluation(monkeypatch):
    calls, evaluate = [], manifold.engine.PairLoss.evaluate
    monkeypatch.setattr(
        manifold.engine.PairLoss,
        "evaluate",
        lambda *given, **named: calls.append(1) or evaluate(*given, **named),
    )
    run_on(FEATURES, method="ee", optimizer={"max_steps": 20})
    untracked = len(calls)
    result = run_on(FEATURES, method="ee", optimizer={"max_steps": 20}, metrics=["pressure"])
    assert len(calls) - untracked == untracked + 1  # the final pressures take one
    assert result.history[-1]["pressured_fraction"] == result.metrics["pressured_fraction"] > 0


def test_pressure_reaches_the_files_and_the_summary(cli):
    names = [f"row{number}" for number in range(30)]
    pd.DataFrame(FEATURES, index=names).add_prefix("f").to_csv("data.csv", index_label="id")
    settings = ["--set", "metrics=[pressure]", "--set", "objective.strength=100"]
    code, output = cli("embed", "data.csv", "--id", "id", "--method", "ee", *settings)
    table, history = pd.read_csv("runs/data/embedding.csv"), pd.read_csv("runs/data/history.csv")
    assert code == 0
    expected = pressures(
        setup_of(FEATURES, method="ee", objective={"strength": 100}).bind(), table[["x1", "x2"]].to_numpy()
    )
    assert table["pressure"].to_numpy() == pytest.approx(expected, abs=1e-3)
    assert history["pressured_fraction"].between(0, 1).all()
    assert output.partition("most pressured")[2].split()[0] == names[np.argmax(expected)]


def test_the_picture_is_told_to_size_markers_by_pressure():
    assert run_on(FEATURES, method="ee", metrics=["pressure"]).findings.marker_size == "pressure"


@pytest.mark.parametrize("method", ["ee", "tsne"])
def test_a_point_that_nothing_attracts_has_infinite_pressure(method):
    weights, one_step = np.pad(1 - np.eye(6), (0, 1)), {"name": "delta_bar_delta", "max_steps": 1}
    with pytest.warns(manifold.Notice, match="pressure is infinite"):
        result = run_on(weights, kind="similarities", method=method, optimizer=one_step, metrics=["pressure"])
    assert np.isinf(result.findings.points["pressure"]).tolist() == [False] * 6 + [True]
    assert np.isfinite(result.metrics["mean_pressure"])


def test_an_objective_without_forces_is_refused():
    with pytest.raises(manifold.SpecError, match=r"pressure.*stress.*ee, kl"):
        setup_of(FEATURES, method="mds", metrics=["pressure"])
