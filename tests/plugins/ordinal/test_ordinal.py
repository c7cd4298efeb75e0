from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist, squareform
from sklearn.isotonic import isotonic_regression
from sklearn.manifold import smacof

import manifold
from manifold_ordinal.metric import Nonmetric
from manifold_ordinal.ranking import Ranking
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

RNG = np.random.default_rng(0)
PLANE, SOLID = RNG.random((40, 2)), RNG.random((25, 4)) * [3, 2, 1, 1]
GIVEN = {
    "distinct": pdist(SOLID),
    "tied": np.ceil(2 * pdist(SOLID)),
    "with gaps": np.where(RNG.random(300) < 0.3, np.nan, pdist(SOLID)),
}


def plain_stress(given, points):
    known = ~np.isnan(given)
    given, distances = given[known], pdist(points)[known]
    ordered = distances[np.lexsort((distances, given))]
    return np.linalg.norm(ordered - isotonic_regression(ordered)) / np.linalg.norm(ordered)


def nmds(given, **keys):
    return run_on(
        squareform(given, checks=False), kind="distances", method="nmds", metrics=["nonmetric"], **keys
    )


@pytest.mark.parametrize("name", GIVEN)
def test_the_gradient_matches_finite_differences(name):
    loss = setup_of(squareform(GIVEN[name], checks=False), kind="distances", method="nmds").bind()
    at = np.random.default_rng(1).normal(size=(25, 2))
    assert relative_error(loss.evaluate(at).gradient, finite_differences(loss.measure, at)) < 1e-5


@pytest.mark.parametrize("name", GIVEN)
def test_the_stress_is_kruskals_and_the_objective_its_square(name):
    result = nmds(GIVEN[name], restarts=1)
    expected = plain_stress(GIVEN[name], result.embedding)
    assert result.metrics["nonmetric_stress"] == pytest.approx(expected)
    assert result.metrics["objective"] == pytest.approx(expected**2, rel=1e-3)
    assert "repeats" not in result.metrics


@pytest.mark.parametrize("points", [SOLID, SOLID**12, np.round(SOLID)], ids=["even", "crowded", "coinciding"])
def test_ties_are_sorted_however_their_distances_lie(points):
    assert Ranking(squareform(GIVEN["tied"])).stress(points) == pytest.approx(
        plain_stress(GIVEN["tied"], points)
    )


def test_a_plane_is_recovered_from_the_order_alone():
    given = np.exp(5 * pdist(PLANE))
    assert procrustes(PLANE, nmds(given).embedding)[2] < 1e-3
    assert procrustes(PLANE, run_on(squareform(given), kind="distances", method="mds").embedding)[2] > 0.02


def test_the_stress_is_no_higher_than_scikit_learns():
    theirs = smacof(squareform(GIVEN["distinct"]), metric=False, n_init=2, eps=1e-6, random_state=0)[0]
    assert (
        nmds(GIVEN["distinct"]).metrics["nonmetric_stress"] <= plain_stress(GIVEN["distinct"], theirs) + 1e-4
    )


def test_a_clear_solution_is_repeated_and_one_of_noise_is_not():
    clear, noise = nmds(GIVEN["distinct"]), nmds(np.random.default_rng(2).random(60 * 59 // 2), restarts=4)
    assert clear.metrics["repeats"] >= 2 and "Repeated by" in clear.findings.remarks["Best solution"]
    assert noise.metrics["repeats"] == 0 and "Not repeated" in noise.findings.remarks["Best solution"]


def test_a_mirror_image_repeats_and_another_map_of_equal_stress_does_not():
    outcome = nmds(np.ones(45), restarts=1).outcome  # under weak ties every map of these is perfect
    points = np.random.default_rng(3).normal(size=(10, 2))
    states = tuple(manifold.State(each) for each in (points, 3 * points[:, ::-1] + 1, points[::-1]))
    with pytest.warns(manifold.Notice, match="nearly 0"):
        assert Nonmetric().score(replace(outcome, state=states[0], restarts=states)).numbers["repeats"] == 1


def test_the_metric_judges_any_method():
    values = blobs(40)[0]
    result = run_on(values, method="tsne", metrics=["nonmetric"])
    assert result.metrics["nonmetric_stress"] == pytest.approx(plain_stress(pdist(values), result.embedding))
