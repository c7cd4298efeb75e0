from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import manifold
from tests.support import blobs, registered, run_on, setup_of


class Function(manifold.Loss):
    def __init__(self, value, gradient):
        self.value, self.gradient = value, gradient

    def evaluate(self, coordinates, *, exaggeration=1.0, value=True):
        return manifold.Evaluation(self.value(coordinates[:, 0]), self.gradient(coordinates[:, 0])[:, None])


def descend(loss, start, **parameters):
    optimizer = manifold.build(manifold.Optimizer, {"name": "scg", **parameters})
    return list(optimizer.steps(None, loss, manifold.State(np.array(start, float)[:, None])))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_quadratic_takes_one_step_per_dimension_at_any_scale(scale):
    rng = np.random.default_rng(0)
    factor, target = rng.normal(size=(12, 6)), scale * rng.normal(size=6)
    matrix = factor.T @ factor
    loss = Function(lambda x: (x - target) @ matrix @ (x - target), lambda x: 2 * matrix @ (x - target))
    last = descend(loss, scale * rng.normal(size=6), max_steps=6)[-1]
    assert np.allclose(last.coordinates[:, 0], target, rtol=1e-4, atol=0)


def test_rosenbrock_is_solved_and_the_value_never_rises():
    states = descend(Function(rosen, rosen_der), [-1.2, 1.0])
    assert np.allclose(states[-1].coordinates, 1, atol=1e-5)
    assert (np.diff([state.value for state in states]) <= 0).all()
    assert len(states) < 300 and states[-1].stopped and not any(state.stopped for state in states[:-1])


def test_a_step_out_of_the_domain_is_taken_back():
    loss = Function(lambda x: np.sum(x - np.log(x)) if x.min() > 0 else np.nan, lambda x: 1 - 1 / x)
    assert np.allclose(descend(loss, [9.0, 30.0])[-1].coordinates, 1, atol=1e-4)


def test_a_start_at_the_minimum_stops_at_once():
    states = descend(Function(lambda x: x @ x, lambda x: 2 * x), [0.0, 0.0])
    assert [state.stopped for state in states] == ["converged"]


def test_it_leaves_a_tiny_start_in_single_precision():
    values = blobs()[0]
    reached = run_on(values, method="tsne", optimizer={"name": "scg", "max_steps": 200}).metrics["objective"]
    assert reached < 1.2 * run_on(values, method="tsne").metrics["objective"]


def test_it_resumes_bit_for_bit_from_every_state():
    setup = setup_of(
        blobs(20)[0], objective="stress", init="random", optimizer={"name": "scg", "max_steps": 25}
    )
    optimizer, problem, loss = setup.plan.optimizer, setup.problem, setup.bind()
    states = list(optimizer.steps(problem, loss, manifold.State(setup.plan.init.start(problem))))
    for state in states[:-1]:
        last = list(optimizer.steps(problem, loss, replace(state, evaluation=None)))[-1]
        assert last.step == states[-1].step and np.array_equal(last.coordinates, states[-1].coordinates)


@pytest.mark.parametrize("name", ["scg", "bold_driver"])
def test_a_state_without_a_value_is_measured_afresh(name):
    optimizer = manifold.build(manifold.Optimizer, name)
    first = Function(lambda x: x @ x**3, lambda x: 4 * x**3)
    second = Function(lambda x: 100 + (x - 3) @ (x - 3), lambda x: 2 * (x - 3))
    state = next(optimizer.steps(None, first, manifold.State(np.array([[1.0], [0.5]]))))
    last = list(optimizer.steps(None, second, replace(state, value=None)))[-1]
    assert np.allclose(last.coordinates, 3, atol=1e-5)


def test_an_objective_that_is_not_finite_is_named():
    class Broken(manifold.Objective):
        uses_kernel = False

        def bind(self, problem):
            return Function(lambda x: 1.0, lambda x: x * np.nan)

    with registered(broken=Broken), pytest.raises(manifold.NumericalError, match="objective 'broken'"):
        run_on(blobs(10)[0], objective="broken", optimizer="scg", dimensions=1)
