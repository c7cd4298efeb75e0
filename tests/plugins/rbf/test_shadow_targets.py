from itertools import islice

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import manifold
from manifold_rbf.shadow_targets import _Projected, _Span
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

VALUES, LABELS = blobs(60, width=4)
START = np.random.default_rng(0).normal(size=(60, 2))
FUNCTIONS = {
    "gaussian": lambda r: np.exp(-(r**2) / 2),
    "multiquadric": lambda r: np.hypot(1, r),
    "thin_plate": lambda r: r**2 * np.log(r + 1e-300),
}


def neuroscale(**keys):
    return setup_of(VALUES, **{"method": "neuroscale", "mapping": {"centres": 12}} | keys)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_network_is_its_formula_and_reproduces_the_map(function):
    found = run_on(VALUES, method="neuroscale", mapping={"function": function}, optimizer={"inner": "scg"})
    fitted = found.model.fitted
    activations = FUNCTIONS[function](cdist(VALUES, fitted["centres"]) / fitted["sigma"])
    assert (
        relative_error(activations @ fitted["weights"][:-1] + fitted["weights"][-1], found.embedding) < 1e-7
    )
    placed = found.model.place(np.vstack([VALUES, np.full(4, 1e3)]))
    assert relative_error(placed.coordinates[:-1], found.embedding) < 1e-7
    assert placed.points["far"][-1] == 1 and placed.points["far"][:-1].mean() < 0.05


def test_the_projected_gradient_matches_finite_differences():
    setup = neuroscale()
    loss = _Projected(setup.bind(), _Span.of(setup.problem.basis, 1e-8))
    assert relative_error(loss.evaluate(START).gradient, finite_differences(loss.measure, START)) < 1e-6


def test_the_bold_driver_takes_the_steps_of_tipping_and_lowe():
    setup = neuroscale(optimizer={"inner": {"name": "bold_driver", "max_steps": 25}})
    loss, basis = setup.bind(), setup.problem.basis
    weights, rate, outcomes = np.linalg.pinv(basis) @ START, 0.8 / loss.stiffness(), set()
    for state in setup.plan.optimizer.steps(setup.problem, loss, manifold.State(START)):
        places = basis @ weights
        trial = np.linalg.pinv(basis) @ (places - rate * loss.evaluate(places).gradient)
        outcomes.add(better := loss.measure(basis @ trial) < loss.measure(places))
        weights, rate = (trial, 1.2 * rate) if better else (weights, 0.64 * rate)
        assert relative_error(state.memory["weights"], weights) < 1e-6
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(4))
def test_the_bold_driver_leaves_a_tiny_start_in_single_precision(seed):
    ring = sum(np.roll(np.eye(30), shift, axis=1) for shift in (-6, -3, -1, 1, 3, 6))
    keys = {"kind": "edges", "method": "tsne", "init": "random", "seed": seed}
    reached = run_on(ring, optimizer="bold_driver", **keys).metrics["objective"]
    assert reached < 1.3 * run_on(ring, optimizer="scg", **keys).metrics["objective"]


@pytest.mark.parametrize(
    "keys",
    [{}, {"objective": "kl"}, {"optimizer": {"inner": "bold_driver"}}, {"optimizer": {"inner": "lbfgs"}}],
    ids=str,
)
def test_training_resumes_bit_for_bit(keys):
    setup = neuroscale(**keys)
    loss = setup.bind()

    def steps(state, count):
        return list(islice(setup.plan.optimizer.steps(setup.problem, loss, state), count))

    states = steps(manifold.State(START), 8)
    assert np.array_equal(steps(states[3], 4)[-1].coordinates, states[-1].coordinates)


def test_a_centre_on_every_row_reaches_the_stress_of_free_points():
    free = run_on(VALUES, method="sammon").metrics["objective"]
    full, few = (run_on(VALUES, method="neuroscale", mapping={"centres": count}).metrics for count in (60, 4))
    assert full["objective"] == pytest.approx(free, rel=0.05)
    assert few["objective"] > 1.2 * free


@pytest.mark.parametrize(
    "keys",
    [{}, {"objective": "kl"}, {"objective": "kl", "kernel": "spacetime"}, {"mapping": "normalized_gaussian"}],
    ids=str,
)
def test_new_rows_land_in_their_class_under_any_objective_and_basis(keys):
    values, labels = blobs(150)
    found = run_on(values, labels=labels, method="neuroscale", train=60, metrics=["knn_accuracy"], **keys)
    assert found.metrics["knn_accuracy_test"] == 1
    assert relative_error(found.model.place(values).coordinates, found.embedding) < 1e-6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mapping": {"centres": 61}}, "the largest is 60"),
        ({"mapping": None}, "the spec has no mapping"),
        ({"optimizer": {"inner": "shadow_targets"}}, "plain gradient optimiser"),
    ],
)
def test_parts_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(manifold.SpecError, match=message):
        neuroscale(**keys)
