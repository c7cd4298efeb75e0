"""The parts against their formulas. tests/benchmarks/densmap_pacmap.py compares them with pacmap itself."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from scipy.stats import rankdata, spearmanr
from sklearn.datasets import load_digits

import manifold
from manifold_pacmap.drawn import far_pairs, mid_near_pairs
from tests.support import (
    blobs,
    finite_differences,
    neighbours_kept,
    relative_error,
    run_on,
    setup_of,
    states_of,
)

DIGITS = load_digits().data[:400]
ROWS = blobs(300)[0]


def test_near_pairs_are_the_nearest_by_scaled_distance():
    distances = cdist(ROWS, ROWS) + np.diag(np.full(300, np.inf))
    ordered = np.sort(distances, axis=1)
    scales = ordered[:, 3:6].mean(axis=1)
    scaled = np.where(distances <= ordered[:, [59]], distances**2 / np.outer(scales, scales), np.inf)
    near = 1.0 * (rankdata(scaled, axis=1) <= 10)
    assert np.array_equal(setup_of(ROWS, method="pacmap").problem.weights.toarray(), near + near.T)


def test_far_pairs_are_twenty_a_row_and_no_neighbours():
    problem = setup_of(ROWS, method="pacmap").problem
    far = far_pairs(problem, 20).toarray()
    assert np.array_equal(far, far.T) and far.sum() == pytest.approx(1) and not far.diagonal().any()
    assert not (far * problem.weights.toarray()).any()
    assert 34 < np.count_nonzero(far) / 300 <= 40


@pytest.mark.parametrize(
    ("values", "keys"),
    [(ROWS, {"dissimilarity": name}) for name in ("euclidean", "cosine", "geodesic", "gower", "mahalanobis")]
    + [(sparse.csr_array(ROWS), {}), (cdist(ROWS, ROWS), {"kind": "distances"})],
)
def test_a_mid_near_partner_is_as_far_as_the_second_of_six(values, keys):
    problem = setup_of(values, method="pacmap", **keys).problem
    pairs, distances = mid_near_pairs(problem).toarray(), problem.distances.pairs()
    lots = np.random.default_rng(0).integers(300, size=(300, 50, 6))
    second = np.sort(np.take_along_axis(distances[:, None], lots, axis=2))[..., 1]
    assert (pairs * distances).sum() == pytest.approx(second.mean(), rel=0.05) and not pairs.diagonal().any()


@pytest.mark.parametrize(
    ("progress", "near", "middle"), [(0, 2, 1000), (1 / 9, 2, 501.5), (0.3, 3, 3), (0.5, 1, 0)]
)
def test_each_phase_descends_the_papers_loss_and_reports_the_final_one(progress, near, middle):
    setup = setup_of(ROWS[:30], method="pacmap", dimensions=3, objective={"precision": "double"})
    problem, points = setup.problem, 3 * np.random.default_rng(0).normal(size=(30, 3))
    close = problem.weights.toarray().astype(float)
    mid, far = mid_near_pairs(problem).toarray(), far_pairs(problem, 29).toarray()

    def plain(points, near=near, middle=middle):
        t = 1 + cdist(points, points, "sqeuclidean")
        attraction = near * close / close.sum() * t / (10 + t) + middle * 0.5 * mid * t / (10_000 + t)
        return (attraction + 2 * far / (1 + t)).sum()

    found = setup.bind().at(progress).evaluate(points)
    assert relative_error(found.gradient, finite_differences(plain, points)) < 1e-6
    assert found.value == pytest.approx(plain(points, 1, 0))


@pytest.mark.parametrize(
    "keys",
    [{}, {"dimensions": 6}, {"optimizer": "lbfgs"}, {"optimizer": "delta_bar_delta"}, {"affinity": "fuzzy"}],
)
def test_the_map_keeps_as_many_neighbours_as_the_reference(keys):
    """pacmap 0.9.1 keeps 0.635 of these rows' neighbours, and PCA 0.336."""
    assert neighbours_kept(DIGITS, run_on(DIGITS, method="pacmap", **keys).embedding) > 0.635 - 0.02


def test_mid_near_pairs_lay_out_a_curve_from_a_random_start():
    along = np.linspace(0, 1, 600)
    curve = np.column_stack([10 * along, np.sin(6 * along), np.cos(6 * along)])
    maps = [
        run_on(curve, method="pacmap", init="random", objective={"mid_near": w}).embedding for w in (0.5, 0)
    ]
    order, without = (spearmanr(pdist(curve[::5]), pdist(points[::5]))[0] for points in maps)
    assert order > 0.8 and order > without + 0.2


def test_the_same_bits_on_any_thread_count_and_after_resuming_in_any_phase():
    spec = {"data": blobs(6_000)[0], "method": "pacmap", "optimizer": {"max_steps": 9}, "metrics": []}
    assert np.array_equal(*(manifold.run(spec, threads=threads).embedding for threads in (1, 3)))
    keys = {"method": "pacmap", "optimizer": {"max_steps": 27}}
    states = states_of(setup_of(ROWS, **keys))
    for state in states[2], states[8], states[20]:
        resumed = states_of(setup_of(ROWS, **keys), replace(state, evaluation=None))
        assert np.array_equal(resumed[-1].coordinates, states[-1].coordinates)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_handful_of_rows_stay_apart(count):
    assert pdist(run_on(ROWS[:count], method="pacmap").embedding).min() > 0.01


def test_impossible_settings_are_refused():
    with pytest.raises(manifold.SpecError, match="the largest is 19"):
        setup_of(ROWS[:20], method="pacmap", affinity={"k": 20})
    with pytest.raises(manifold.SpecError, match="exact"):
        setup_of(ROWS, method="pacmap", objective={"engine": "tree"})
