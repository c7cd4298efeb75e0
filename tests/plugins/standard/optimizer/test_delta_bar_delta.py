from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pytest

import manifold
from manifold_standard.optimizer import schedules
from manifold_standard.optimizer.reopening import reopened
from tests.support import blobs, relative_error, run_on, setup_of

FEATURES = blobs(150)[0]


def states_of(setup, start=None):
    start = start or manifold.State(setup.plan.init.start(setup.problem))
    return [start, *setup.plan.optimizer.steps(setup.problem, setup.bind(), start)]


def test_steps_equal_the_update_in_numpy():
    setup = setup_of(FEATURES, method="snest", objective={"precision": "double"}, optimizer={"max_steps": 30})
    loss, states = setup.bind(), states_of(setup)
    for step, (before, after) in enumerate(pairwise(states[:-1])):
        memory = before.memory or {"velocity": 0.0, "gains": 1.0, "gradient": 0.0}
        pace = schedules.annealed(step, 30, 12, 0.5, 150 / 4 * 1.001)
        start = (
            reopened(setup.problem, before.coordinates, step, 1e-5)
            if step in (10, 20)
            else before.coordinates
        )
        gradient = loss.evaluate(start, exaggeration=pace.exaggeration).gradient
        pull = loss.evaluate(states[0].coordinates).pull
        gradient *= np.minimum(2, pull.mean() / pull)[:, None]
        rate, momentum = np.array([(pace.rate, pace.momentum)] * 2 + [(pace.time_rate, pace.time_momentum)]).T
        steady = (memory["velocity"] * gradient < 0) & (memory["gradient"] * gradient >= 0)
        gains = np.clip(
            np.where(steady, memory["gains"] + 0.2, memory["gains"] * 0.9), 0.01, [np.inf, np.inf, 10]
        )
        hardest = np.array([0.5, 0.5, 0.02])
        speed = momentum * memory["velocity"] - np.clip(rate * gains * gradient, -hardest, hardest)
        expected = start + speed + momentum * (speed - memory["velocity"])
        assert relative_error(after.coordinates, expected) < 1e-6


def test_unstable_steps_are_taken_back():
    keys = {"kernel": "gaussian", "init": "pca"}
    sound = run_on(FEATURES, **keys).metrics["objective"]
    wild = run_on(FEATURES, optimizer={"learning_rate": 1e6, "exaggeration": 1}, **keys)
    assert wild.history[-1]["learning_rate"] < 1e4
    assert wild.metrics["objective"] < 2 * sound


def test_exaggeration_falls_geometrically_to_one():
    history = run_on(FEATURES, optimizer={"max_steps": 8, "exaggeration": 16}).history
    assert [row["exaggeration"] for row in history] == pytest.approx([16, 8, 4, 2, 1, 1, 1, 1])


def test_the_papers_schedule_has_one_gain_for_time():
    states = states_of(setup_of(FEATURES, method="snest", optimizer={"schedule": "paper", "max_steps": 400}))
    assert [states[step].records["exaggeration"] for step in (100, 101)] == [4, 1]
    assert len(np.unique(states[-1].memory["gains"][:, 2])) == 1
    assert len(np.unique(states[-1].memory["gains"][:, 0])) > 1
    assert states[-1].value < states[1].value / 2


@pytest.mark.parametrize("cut", [3, 36])
def test_it_goes_on_from_any_state_with_the_same_bits(cut):
    setup = setup_of(FEATURES, objective={"engine": "tree"}, optimizer={"max_steps": 40})
    states = states_of(setup)
    assert np.array_equal(states_of(setup, states[cut])[-1].coordinates, states[-1].coordinates)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_it_finds_its_own_rate_for_an_objective_that_offers_only_a_gradient(scale):
    target = FEATURES[:, :2] * scale

    class Bowl(manifold.Loss):
        def evaluate(self, coordinates, *, exaggeration=1.0, value=True):
            offsets = (coordinates - target) * [1, 5] / scale
            return manifold.Evaluation(np.square(offsets).sum(), 2 * offsets * [1, 5] / scale)

    class Quadratic(manifold.Objective):
        def bind(self, problem):
            return Bowl()

    found = run_on(FEATURES, objective=Quadratic(), init={"scale": scale}).embedding
    assert np.abs(found - target).max() < 1e-3 * scale


def test_a_rough_value_that_jumps_by_itself_does_not_slow_the_steps():
    setup = setup_of(FEATURES, optimizer={"max_steps": 200})
    loss, jumpy, calls = setup.bind(), setup.bind(), count()

    def evaluate(coordinates, **options):
        found = loss.evaluate(coordinates, **options)
        return found if found.value is None or next(calls) % 2 else replace(found, value=2 * found.value)

    jumpy.evaluate, loss.rough = evaluate, lambda: jumpy
    *_, last = setup.plan.optimizer.steps(setup.problem, loss, states_of(setup)[0])
    assert np.array_equal(last.coordinates, states_of(setup)[-1].coordinates)
