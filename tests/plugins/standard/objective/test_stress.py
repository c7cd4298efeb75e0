import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import manifold
from manifold.runtime.threads import using_threads
from tests.support import blobs, finite_differences, relative_error, setup_of

POWERS = {"uniform": 0, "sammon": 1, "elastic": 2}
weightings = pytest.mark.parametrize("weighting", POWERS)


def loss_of(values, weighting, kind="features", **parameters):
    objective = {"name": "stress", "weighting": weighting, **parameters}
    return setup_of(values, kind=kind, objective=objective, optimizer="scg").bind()


def plain_stress(targets, coordinates, weighting, factors=1.0):
    terms = factors * (targets - pdist(coordinates)) ** 2 / targets ** POWERS[weighting]
    return np.nansum(terms) / (np.nansum(factors * targets) if weighting == "sammon" else 1)


def gappy(weighting, count=14):
    """A loss with unknown dissimilarities and pair weights, and the two as condensed arrays."""
    rng = np.random.default_rng(0)
    targets = pdist(blobs(count)[0])
    targets[rng.random(len(targets)) < 0.2] = np.nan
    factors = rng.random(len(targets)) * (rng.random(len(targets)) < 0.9)
    weights = {"name": "matrix", "values": squareform(factors)}
    return loss_of(squareform(targets), weighting, "distances", pair_weights=weights), targets, factors


@weightings
@pytest.mark.parametrize("dimensions", [1, 2, 5])
def test_value_and_gradient_with_gaps_and_pair_weights(weighting, dimensions):
    loss, targets, factors = gappy(weighting)
    coordinates = np.random.default_rng(1).normal(size=(14, dimensions))
    found = loss.evaluate(coordinates)
    assert found.value == pytest.approx(plain_stress(targets, coordinates, weighting, factors), rel=1e-12)
    expected = finite_differences(lambda at: plain_stress(targets, at, weighting, factors), coordinates)
    assert relative_error(found.gradient, expected) < 1e-6


def test_many_bands_sum_to_the_formula_on_any_number_of_threads():
    values = blobs(900)[0]
    loss, coordinates = loss_of(values, "sammon"), values[:, :2]
    with using_threads(1):
        alone = loss.evaluate(coordinates)
    with using_threads(2):
        together = loss.evaluate(coordinates)
    assert alone.value == together.value == pytest.approx(plain_stress(pdist(values), coordinates, "sammon"))
    assert np.array_equal(alone.gradient, together.gradient)
    pulls = squareform((1 / pdist(values) - 1 / pdist(coordinates)) * 2 / pdist(values).sum())
    assert (
        relative_error(alone.gradient, pulls.sum(axis=1)[:, None] * coordinates - pulls @ coordinates) < 1e-9
    )


@weightings
def test_derivatives_by_the_dissimilarities(weighting):
    loss, targets, factors = gappy(weighting)
    coordinates = 3 * np.random.default_rng(1).normal(size=(14, 2))
    slopes, _ = loss.target_derivatives(coordinates)
    expected = finite_differences(lambda at: plain_stress(at, coordinates, weighting, factors), targets)
    assert relative_error(slopes, squareform(expected)) < 1e-6
    other = loss.retargeted(squareform(targets**1.5))
    assert other.measure(coordinates) == pytest.approx(
        plain_stress(targets**1.5, coordinates, weighting, factors)
    )
    assert loss.measure(coordinates) == pytest.approx(plain_stress(targets, coordinates, weighting, factors))


@weightings
def test_a_full_step_under_the_curvature_is_the_guttman_transform(weighting):
    loss, targets, factors = gappy(weighting)
    coordinates = np.random.default_rng(1).normal(size=(14, 2))
    coordinates -= coordinates.mean(axis=0)
    weights = factors * np.isfinite(targets) / targets ** POWERS[weighting]

    def laplacian(condensed):
        matrix = squareform(np.nan_to_num(condensed))
        return np.diag(matrix.sum(axis=1)) - matrix

    guttman = np.linalg.pinv(laplacian(weights), 1e-10) @ laplacian(weights * targets / pdist(coordinates))
    step = np.linalg.pinv(loss.curvature(), 1e-10) @ loss.evaluate(coordinates).gradient
    assert relative_error(coordinates - step, guttman @ coordinates) < 1e-8
    assert loss.stiffness() == pytest.approx(np.diag(loss.curvature()).mean())


@pytest.mark.parametrize("weighting", ["sammon", "elastic"])
def test_duplicates_weigh_as_the_closest_distinct_pair(weighting):
    loss = loss_of(np.array([[0.0], [0.0], [2.0], [5.0]]), weighting)
    springs = -loss.curvature()
    assert springs[0, 1] == springs[0, 2] > springs[0, 3]
    exact = loss.evaluate(np.array([[0.0], [0.0], [2.0], [5.0]]))
    assert exact.value == pytest.approx(0) and np.allclose(exact.gradient, 0)


def test_a_near_duplicate_does_not_take_all_the_weight():
    values = blobs(30)[0]
    values[1] = values[0] + 1e-9
    springs = -squareform(loss_of(values, "elastic").curvature(), checks=False)
    assert springs.max() < 1e6 * np.median(springs)


def test_no_usable_pair_is_refused():
    distances = squareform([1.0, 2.0, np.nan])
    with pytest.raises(manifold.DataError, match="nothing to map"):
        loss_of(
            distances,
            "uniform",
            "distances",
            pair_weights={"name": "matrix", "values": squareform([0, 0, 1])},
        )
