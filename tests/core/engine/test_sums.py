import math

import numpy as np
import pytest
from scipy import sparse

import manifold
from manifold.engine import EdgeSum, PairSum, Term
from manifold.engine.passes import total_of
from manifold.engine.stacking import rows_of
from manifold.engine.sums import complete
from manifold.engine.thinning import thinned
from manifold.registry import active
from manifold.runtime.threads import using_threads
from manifold_standard.objective.kl import KL
from tests.core.engine.reference import clustered, dense_sums
from tests.support import relative_error

ANGLE = KL().angle


def student(s, tau):
    return np.exp(tau) / (1 + s)


class Rational(manifold.Kernel):
    alpha: float = 0.3

    def similarity(self, s):
        return 1 / (1 + s + self.alpha * s**2)


class PlainPython(manifold.Kernel):
    def similarity(self, s):
        return math.exp(-s) if s < 1 else math.exp(-1) / s


BUILT_IN = [
    *active().names("kernel"),
    {"name": "student", "degrees_of_freedom": 0.3},
    {"name": "student", "degrees_of_freedom": 10},
    {"name": "spacetime", "time_dimensions": 2},
    {"name": "spacetime", "space": "gaussian"},
]


def assert_matches(found, expected, tolerance):
    for ours, theirs in zip((found.values, found.slopes, found.gradient), expected, strict=True):
        assert relative_error(ours, theirs) < tolerance


@pytest.mark.parametrize(("space", "time"), [(1, 0), (2, 0), (3, 0), (2, 1), (3, 1), (7, 2)])
@pytest.mark.parametrize(("double", "tolerance"), [(False, 1e-5), (True, 1e-8)])
def test_exact_and_sparse_sums_equal_numpy(space, time, double, tolerance):
    points, options = clustered(61, space, time), {"time_dimensions": time, "double": double}
    assert_matches(
        PairSum(Term(student, timed=True), **options)(points), dense_sums(student, points, time), tolerance
    )

    # Rows hold from no entries to several vectors' worth.
    weights = np.triu(
        np.random.default_rng(1).random((61, 61)) * (np.add.outer(*[np.arange(61)] * 2) > 62), 1
    )
    weights += weights.T
    term = Term(lambda s, tau, w: w * student(s, tau), timed=True, columns=1)
    assert_matches(
        EdgeSum(term, weights, **options)(points), dense_sums(student, points, time, weights), tolerance
    )


def test_the_exact_sum_spans_blocks_and_chunks():
    points = clustered(1_300, 2)
    assert_matches(PairSum(Term(student, timed=True))(points), dense_sums(student, points), 1e-5)


@pytest.mark.parametrize("kernel", [*BUILT_IN, Rational(), PlainPython()], ids=str)
@pytest.mark.parametrize("space", [1, 2, 3, 4])
def test_tree_forces_are_within_two_percent(kernel, space):
    kernel = manifold.build(manifold.Kernel, kernel)
    time = getattr(kernel, "time_dimensions", 0)
    exact, tree = (PairSum(Term(kernel.joint, timed=True), time_dimensions=time, angle=a) for a in (0, ANGLE))
    errors = []
    for scale in (1e-3, 0.1, 0.5, 3, 10):
        points = clustered(2_500, space, time, scale)
        expected, found = exact(points), tree(points)
        errors.append(abs(found.total / expected.total - 1))
        for axes in [slice(space), slice(space, None)][: 1 + bool(time)]:
            errors.append(
                relative_error(
                    found.gradient[:, axes] / found.total, expected.gradient[:, axes] / expected.total
                )
            )
    assert 1e-5 < max(errors) < 0.02


@pytest.mark.parametrize("scale", [0.1, 3])
def test_the_wide_bands_of_a_rough_step_keep_the_forces_within_a_tenth(scale):
    points, term = clustered(2_500, 2, 1, scale), Term(student, timed=True)
    expected, found = (PairSum(term, time_dimensions=1, angle=a)(points).gradient for a in (0, 2 * ANGLE))
    assert max(relative_error(found[:, axes], expected[:, axes]) for axes in (slice(2), 2)) < 0.1


@pytest.mark.parametrize("kernel", [Rational(), PlainPython()], ids=str)
def test_a_strangers_kernel_equals_its_own_formula(kernel):
    points = clustered(50, 2)
    expected = dense_sums(lambda s, tau: np.vectorize(kernel.similarity)(s), points)
    assert_matches(PairSum(Term(kernel.joint))(points), expected, 1e-3)


def test_a_kernel_that_runs_from_a_table_is_announced():
    class Slow(PlainPython):
        pass

    with pytest.warns(manifold.Notice, match="cannot be vectorised.*table"):
        assert Slow().joint(np.array([0.5, 4])) == pytest.approx([math.exp(-0.5), math.exp(-1) / 4], rel=1e-5)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda points: np.repeat(points[:3], 400, axis=0),
        lambda points: np.zeros_like(points),
        lambda points: np.vstack([points, [[1e12, -1e12]]]),
        lambda points: points * [1, 0],
        lambda points: points[:2],
        lambda points: 1.02 ** np.arange(1_200.0)[:, None] * [1, 1],
    ],
    ids=["duplicates", "one place", "outlier", "line", "two points", "every scale"],
)
def test_the_tree_on_awkward_points(spoil):
    points, term = spoil(clustered(1_200, 2)), Term(student, timed=True)
    expected, found = PairSum(term)(points), PairSum(term, angle=ANGLE)(points)
    assert found.total == pytest.approx(expected.total, rel=0.01)
    assert np.linalg.norm(found.gradient - expected.gradient) <= 0.02 * np.linalg.norm(expected.gradient)


def test_a_point_that_is_not_finite_spoils_the_sum_visibly():
    points = clustered(300, 2)
    points[7, 0] = np.nan
    assert np.isnan(PairSum(Term(student, timed=True), angle=ANGLE)(points).total)


@pytest.mark.parametrize("angle", [0, ANGLE])
def test_threads_do_not_change_a_bit(angle):
    points, total = clustered(4_000, 2, 1), PairSum(Term(student, timed=True), time_dimensions=1, angle=angle)
    with using_threads(1):
        serial = total(points)
    with using_threads(3):
        threaded = total(points)
    assert np.array_equal(serial.gradient, threaded.gradient)
    assert serial.total == threaded.total


def test_thinning_keeps_symmetry_large_entries_and_the_row_sums():
    dense = np.triu(np.random.default_rng(0).random((400, 400)) ** 30, 1)
    dense += dense.T
    thin = thinned(sparse.csr_array(dense)).toarray()
    large = dense > dense.sum(axis=1, keepdims=True) / 30
    assert np.array_equal(thin, thin.T)
    assert np.count_nonzero(thin) < 0.1 * np.count_nonzero(dense)
    assert thin[large] == pytest.approx(dense[large])
    assert thin.sum() == pytest.approx(dense.sum(), rel=0.01)
    assert thin.sum(axis=1) == pytest.approx(dense.sum(axis=1), rel=0.3)


@pytest.mark.parametrize(("space", "time"), [(1, 0), (2, 0), (2, 1), (4, 0)])
def test_a_tree_built_in_branches_is_as_exact_and_has_the_same_bits_on_any_threads(space, time, monkeypatch):
    monkeypatch.setattr("manifold.engine.tree_tasks.ONE_BRANCH_UP_TO", 0)
    term = Term(student, timed=True)
    for points in (
        clustered(2_500, space, time),
        1.02 ** np.arange(1_200.0)[:, None] * ([1] * space + [0] * time),
    ):
        found = []
        for threads in (1, 3):
            with using_threads(threads):
                found.append(PairSum(term, time_dimensions=time, angle=ANGLE)(points))
        assert np.array_equal(found[0].gradient, found[1].gradient)
        assert_matches(found[0], dense_sums(student, points, time), 0.02)


@pytest.mark.parametrize("space, time", [(2, 0), (2, 1)])
@pytest.mark.parametrize("kind", ["edges", "exact", "tree", "branches", "weighted", "sampled"])
def test_a_step_that_reuses_its_tasks_equals_a_fresh_sum(kind, space, time, monkeypatch):
    rng = np.random.default_rng(0)
    if kind == "branches":
        monkeypatch.setattr("manifold.engine.tree_tasks.ONE_BRANCH_UP_TO", 0)
    if kind == "edges":
        links = sparse.random_array((900, 900), density=0.01, rng=rng)
        term = Term(lambda s, tau, w: w * student(s, tau), timed=True, columns=1)
        summation = EdgeSum(term, links + links.T, time_dimensions=time)
    else:
        options = {
            "exact": {},
            "weighted": {"angle": ANGLE, "masses": rng.uniform(0.5, 2, 900)},
            "sampled": {"partners": 16, "fresh": True},
        }.get(kind, {"angle": ANGLE})
        summation = PairSum(Term(student, timed=True), time_dimensions=time, **options)
    for turn in range(5):
        points = (rng.normal(size=(900, space + time)) * ([5] * space + [0.3] * time)).astype(np.float32)
        points[0, 0] = np.nan if turn == 2 else 0
        given = points.copy()
        [found] = complete(summation.step(given, True))
        for ours, fresh in zip(vars(found).values(), vars(summation(points)).values(), strict=True):
            np.testing.assert_array_equal(ours, fresh)
        assert np.isnan(found.total) == (turn == 2) and np.array_equal(given, points, equal_nan=True)


@pytest.mark.parametrize("heap", [0, 8_990])
def test_points_beyond_the_box_of_the_crowns_sample_are_summed_as_well(heap, monkeypatch):
    monkeypatch.setattr("manifold.engine.tree_tasks.ONE_BRANCH_UP_TO", 0)
    points, term = clustered(9_000, 2, 0), Term(student, timed=True)
    points[:heap] = 0
    points[[1, 2, 4, 5]] = [[1e9, 0], [1e9, 1], [-300, -300], [-300, -301]]
    found, exact = PairSum(term, angle=ANGLE)(points), PairSum(term)(points)
    assert_matches(found, list(vars(exact).values()), 0.02)
    np.testing.assert_allclose(found.values, exact.values, rtol=0.05)


def test_a_block_of_rows_is_the_matrixs_own_memory():
    matrix = sparse.random_array((50, 40), density=0.2, rng=np.random.default_rng(0), format="csr")
    block = rows_of(matrix, slice(7, 12))
    assert np.array_equal(block.toarray(), matrix.toarray()[7:12]) and np.shares_memory(
        block.data, matrix.data
    )


def test_a_long_total_is_that_of_numpy():
    values = np.random.default_rng(0).random(1_200_001, np.float32)
    assert total_of(values) == pytest.approx(values.sum(dtype=np.float64), rel=1e-12)
