"""The falling exaggeration with which spectral direction and L-BFGS leave a collapsed start."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import manifold
from manifold_standard.optimizer import warm_up
from manifold_standard.optimizer.reopening import reopened
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of, states_of

FEATURES = blobs(60)[0]
BOTH = ["spectral_direction", "lbfgs"]


def factors_of(result):
    return [row.get("exaggeration", 1) for row in result.history]


def test_the_gradient_is_that_of_the_objective_with_a_weaker_repulsion():
    full, weak = (
        setup_of(FEATURES[:15], method="ee", objective={"strength": strength, "precision": "double"}).bind()
        for strength in (100, 100 / 8)
    )
    points = np.random.default_rng(0).normal(size=(15, 2))
    found = warm_up.Exaggerated(full, 8, 0.3).evaluate(points)
    expected = finite_differences(
        lambda y: weak.measure(y) + 0.3 / 8 * np.square(y - y.mean(0)).sum() / 2, points
    )
    assert relative_error(found.gradient, expected) < 1e-6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", BOTH)
def test_clusters_that_nothing_joins_do_not_fly_off(name, seed):
    features = blobs(800, 20, 8)[0]
    found, reference = (
        np.ptp(run_on(features, method="ee", optimizer=given, seed=seed).embedding, axis=0).max()
        for given in ({"name": name, "max_steps": 200}, "delta_bar_delta")
    )
    assert found < 5 * reference  # L-BFGS without any warm-up ends 3.5 times as wide


@pytest.mark.parametrize("name", BOTH)
def test_every_state_holds_the_true_objective(name):
    setup = setup_of(FEATURES, method="ee", optimizer={"name": name, "max_steps": 40})
    states, loss = states_of(setup), setup.bind()
    assert states[0].records["exaggeration"] > 1
    assert [s.value for s in states] == pytest.approx([loss.measure(s.coordinates) for s in states], rel=1e-5)


@pytest.mark.parametrize("name", BOTH)
def test_the_exaggeration_falls_geometrically_to_one(name):
    factors = factors_of(run_on(FEATURES, method="ee", optimizer=name))
    assert factors[:63] == pytest.approx(np.repeat(np.geomspace(1_000, 1, 21), 3))
    assert set(factors[60:]) == {1}


@pytest.mark.parametrize("steps", [1, 2, 3, 7, 20])
def test_a_short_run_spends_at_most_half_of_its_steps_on_it(steps):
    factors = factors_of(run_on(FEATURES, method="sne", optimizer={"max_steps": steps}))
    assert [factor > 1 for factor in factors] == [step < steps // 2 for step in range(steps)]


@pytest.mark.parametrize("name", BOTH)
def test_a_given_map_is_only_improved_unless_an_exaggeration_is_asked_for(name):
    first = run_on(FEATURES, method="ee", optimizer={"name": name, "max_steps": 30})
    keys = {"method": "ee", "init": {"name": "array", "coordinates": first.embedding}}
    further = run_on(FEATURES, optimizer=name, **keys)
    assert max(row["objective"] for row in further.history) <= first.metrics["objective"] * (1 + 1e-5)
    assert factors_of(run_on(FEATURES, optimizer={"name": name, "exaggeration": 5}, **keys))[0] == 5


@pytest.mark.parametrize("name", BOTH)
def test_an_objective_without_forces_gets_none(name):
    assert set(factors_of(run_on(FEATURES, method="mds", init="random", optimizer=name))) == {1}
    with pytest.raises(manifold.SpecError, match="no attraction to exaggerate"):
        setup_of(FEATURES, method="mds", optimizer={"name": name, "exaggeration": 4})


@pytest.mark.parametrize("inner", [*BOTH, "delta_bar_delta"])
@pytest.mark.parametrize(
    "outer", [{"name": "homotopy"}, {"name": "pressure_points", "settle": None}], ids=str
)
def test_an_optimiser_that_runs_in_stages_does_not_warm_up_in_each(outer, inner):
    optimizer = outer | {"inner": {"name": inner, "max_steps": 10}, "stages": 3}
    assert set(factors_of(run_on(FEATURES, method="ee", optimizer=optimizer))) == {1}


def test_a_flattened_map_is_widened_and_keeps_its_long_axis_and_its_times():
    problem, rng = setup_of(FEATURES, method="snest").problem, np.random.default_rng(0)
    along, times = 3 * rng.normal(size=60), rng.normal(size=60)
    found = reopened(
        problem, np.column_stack([along, 1e-4 * rng.normal(size=60), times]), 1, warm_up.LEAST_SPREAD
    )
    assert found[:, 0] == pytest.approx(along - along.mean(), abs=1e-3)
    assert found[:, 1].std() == pytest.approx(0.1, rel=0.01)
    assert found[:, 2] == pytest.approx(times - times.mean(), abs=1e-3)


@pytest.mark.parametrize("name", BOTH)
def test_nodes_with_the_same_neighbours_do_not_stay_merged(name):
    weights = np.zeros((40, 40))
    weights[np.arange(4, 40), np.arange(4, 40) % 4] = weights[[0, 1, 2], [1, 2, 3]] = 1  # four stars in a row
    points = run_on(weights + weights.T, kind="similarities", method="tsne", optimizer=name).embedding
    assert pdist(points).min() > 0.01


@pytest.mark.parametrize("name", BOTH)
def test_it_ends_lower_on_rings_that_tangle_without_it(name):
    ring = np.roll(np.eye(40), 1, axis=0)
    keys = {"values": np.kron(np.eye(4), ring + ring.T), "kind": "similarities", "method": "ee"}
    keys["objective"] = {"strength": 100}
    warmed, plain = (
        np.mean([run_on(optimizer=given, seed=seed, **keys).metrics["objective"] for seed in range(3)])
        for given in (name, {"name": name, "exaggeration": 1})
    )
    assert warmed < 0.98 * plain
