from itertools import pairwise

import numpy as np

import manifold
from tests.support import blobs, neighbours_kept, relative_error, run_on, setup_of, states_of

FEATURES = blobs(120)[0]


def test_steps_equal_the_update_in_numpy():
    keys = {"objective": {"precision": "double"}, "init": {"name": "random", "scale": 20}}
    setup = setup_of(FEATURES, optimizer={"name": "adam", "max_steps": 30, "learning_rate": 0.5}, **keys)
    loss, mean, square = setup.bind(), 0, 0
    states = [manifold.State(setup.plan.init.start(setup.problem)), *states_of(setup)]
    for step, (before, after) in enumerate(pairwise(states)):
        gradient = loss.evaluate(before.coordinates).gradient
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
        move = mean / (1 - 0.9 ** (step + 1)) / np.sqrt(square / (1 - 0.99 ** (step + 1)))
        assert relative_error(before.coordinates - after.coordinates, 0.5 * (1 - step / 30) * move) < 1e-4


def test_it_suits_stress_in_any_units():
    best = neighbours_kept(FEATURES, run_on(FEATURES, method="mds").embedding)
    for scale in (1e-9, 1e9):
        found = run_on(scale * FEATURES, method="mds", init="random", optimizer="adam").embedding
        assert neighbours_kept(FEATURES, found) > best - 0.05
