"""Repulsion estimated from random partners."""

import numpy as np
import pytest

from manifold.engine import PairSum, Term
from manifold.runtime.threads import using_threads
from tests.core.engine.reference import clustered, dense_sums
from tests.support import blobs, finite_differences, neighbours_kept, relative_error, run_on, setup_of


def student(s, tau):
    return np.exp(tau) / (1 + s)


@pytest.mark.parametrize(("count", "space", "time"), [(90, 2, 0), (101, 7, 0), (116, 2, 1)])
def test_the_mean_of_sampled_forces_is_the_exact_sum(count, space, time):
    points, term = clustered(count, space, time), Term(student, timed=True)
    total = PairSum(term, time_dimensions=time, partners=16, fresh=True, double=True)
    draws = [total(points + 1e-9 * turn) for turn in range(3_000)]
    expected = dense_sums(student, points, time)
    for name, exact in zip(("values", "slopes", "gradient"), expected, strict=True):
        assert relative_error(getattr(draws[0], name), exact) > 0.1
        assert relative_error(np.mean([getattr(draw, name) for draw in draws], axis=0), exact) < 0.04


def test_the_gradient_is_that_of_the_estimate():
    objective = {"engine": "sampled", "partners": 8, "precision": "double"}
    loss, points = setup_of(blobs(40)[0], objective=objective).bind(), clustered(40, 2)
    expected = finite_differences(lambda at: loss.evaluate(at).value, points.astype(float))
    assert loss.noisy and relative_error(loss.evaluate(points).gradient, expected) < 1e-5


def test_threads_do_not_change_a_bit():
    points, found = clustered(20_000, 5), []
    for threads in (1, 3):
        with using_threads(threads):
            found.append(PairSum(Term(student, timed=True), partners=64, fresh=True)(points).gradient)
    assert np.array_equal(*found)


@pytest.mark.parametrize(("dimensions", "engine"), [(4, "tree"), (5, "sampled")])
def test_it_is_chosen_where_the_tree_does_not_reach(dimensions, engine):
    assert setup_of(blobs(2_100)[0], dimensions=dimensions).plan.objective.engine == engine


@pytest.mark.parametrize("optimizer", ["delta_bar_delta", "adam"])
def test_a_sampled_map_keeps_neighbours_nearly_as_an_exact_one_does(optimizer):
    rows = blobs(500, 12, classes=5)[0]
    exact, sampled = (
        run_on(rows, dimensions=5, objective=objective, optimizer={"name": optimizer, "max_steps": 300})
        for objective in ({"engine": "exact"}, {"engine": "sampled", "partners": 64})
    )
    assert neighbours_kept(rows, sampled.embedding) > neighbours_kept(rows, exact.embedding) - 0.05
    assert sampled.metrics["objective"] < 1.2 * exact.metrics["objective"]
