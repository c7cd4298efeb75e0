"""The general search against SciPy's distances between all pairs."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import manifold
from manifold.neighbours import search as searching
from manifold.neighbours.dense import DenseComparer
from manifold.neighbours.distances import CompiledDistances, SearchedDistances
from manifold.neighbours.gaps import GAPS
from manifold.neighbours.groups import Comparer, Groups
from manifold.neighbours.lists import Lists
from manifold.neighbours.search import search
from manifold.neighbours.sparse import SparseComparer
from manifold.runtime.threads import parallel_map, using_threads
from tests.support import blobs, setup_of

RNG = np.random.default_rng(0)
WIDE = np.tanh(RNG.normal(size=(1_500, 10)) @ RNG.normal(size=(10, 70)) / 3)
COUNTS = np.round(6 * np.maximum(WIDE - 0.5, 0)) + np.eye(70)[np.arange(1_500) % 70]


def plainly(rows, others, measure):
    if measure == "tanimoto":
        return cdist(rows, others, "sqeuclidean") / (cdist(rows, others, "sqeuclidean") + rows @ others.T)
    return cdist(rows != 0, others != 0, measure) if GAPS[measure].binary else cdist(rows, others, measure)


def recall_of(found, matrix, accuracy=2e-3):
    """It also holds the distances to be the true ones, and the lists to be sorted and free of repeats."""
    matrix, k = matrix + np.diag(np.full(len(matrix), np.inf)), found.indices.shape[1]
    true = np.take_along_axis(matrix, found.indices, axis=1)
    assert found.indices.min() >= 0 and np.allclose(
        found.distances, true, rtol=accuracy, atol=1e-9 * np.median(true)
    )
    assert (np.diff(found.distances) >= 0).all() and (np.diff(np.sort(found.indices)) > 0).all()
    return np.mean(true <= np.sort(matrix)[:, k - 1, None] * (1 + 1e-9))


FORMS = {
    "dense": DenseComparer,
    "coded": lambda rows, gap: DenseComparer(rows.astype(np.float32), gap).quickened(),
    "sparse": lambda rows, gap: SparseComparer(sparse.csr_array(rows), gap),
}


@pytest.mark.parametrize("measure", GAPS)
@pytest.mark.parametrize("form", FORMS)
def test_compiled_gaps_are_the_plain_distances(form, measure):
    rows = COUNTS[:90] * (1 if GAPS[measure].relative else RNG.normal(size=70))
    comparer = FORMS[form](1.0 * (rows != 0) if GAPS[measure].binary else rows, GAPS[measure])
    some, others = RNG.permutation(90)[:23], RNG.permutation(90)[:41]
    found = comparer.distances(comparer.block(some, others))
    assert found == pytest.approx(
        plainly(rows[some], rows[others], measure), rel=1e-3 if form == "coded" else 1e-9, abs=1e-12
    )


@pytest.mark.parametrize("repeatable", [True, False])
def test_lists_keep_the_least_offers_whichever_thread_brings_them(repeatable):
    exact = cdist(WIDE[:200], WIDE[:200]).astype(np.float32)
    picks = [RNG.permutation(200)[:60] for _ in range(80)]
    blocks = [
        exact[np.ix_(pick, pick)] * np.float32(1 + (not repeatable) * RNG.random() / 9) for pick in picks
    ]
    least = np.full((200, 200), np.inf, np.float32)
    for pick, block in zip(picks, blocks, strict=True):
        least[np.ix_(pick, pick)] = np.minimum(least[np.ix_(pick, pick)], block)
    np.fill_diagonal(least, np.inf)
    lists, run = Lists(200, 13, repeatable, RNG), (np.array([0]), np.array([60]))
    with using_threads(4):
        parallel_map(
            lambda turn: lists.offer(Groups.of(picks[turn], run, run), blocks[turn].ravel()), range(80)
        )
    others, values = lists.nearest(slice(None), 13)
    assert np.array_equal(values, np.sort(least)[:, :13])
    assert np.array_equal(np.take_along_axis(least, others, axis=1), values)


@pytest.mark.parametrize("measure", ["cosine", "cityblock", "jaccard"])
@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_it_reaches_its_recall_with_the_same_bits_on_any_threads(form, measure):
    found = []
    for threads in (1, 3):
        with using_threads(threads):
            comparer = FORMS[form](1.0 * (COUNTS != 0) if measure == "jaccard" else COUNTS, GAPS[measure])
            found.append(search(comparer, 15, 0.98, np.random.default_rng(0)))
    assert np.array_equal(found[0].indices, found[1].indices)
    assert recall_of(found[0], plainly(COUNTS, COUNTS, measure)) > 0.96


AWKWARD = {
    "tiny": WIDE * 1e-25,
    "huge": WIDE * 1e25,
    "shifted": WIDE + 1e6,
    "outlier": np.vstack([WIDE, WIDE[:1] * 1e6]),
    "far clusters": WIDE + 1e6 * (np.arange(1_500) % 2)[:, None],
    "a small far cluster": WIDE + 1e6 * (np.arange(1_500) < 20)[:, None],
    "copies": np.vstack([WIDE, np.repeat(WIDE[:1], 600, axis=0)]),
    "one column in other units": WIDE * np.r_[1e5, np.ones(69)],
}


@pytest.mark.parametrize("measure", ["euclidean", "cityblock"])
@pytest.mark.parametrize("rows", AWKWARD.values(), ids=AWKWARD)
def test_awkward_rows(rows, measure):
    found = search(DenseComparer(rows, GAPS[measure]), 30, 0.98, np.random.default_rng(0))
    assert recall_of(found, cdist(rows, rows, measure), accuracy=0.01) > 0.9


def test_descent_does_what_cells_leave_undone(monkeypatch):
    monkeypatch.setattr(searching, "_CELLINGS", 2)  # the cells of a single one would stay apart
    monkeypatch.setattr(searching, "_WIDTHS", (24,))  # so it never comes to compare all pairs
    found = search(DenseComparer(WIDE, GAPS["euclidean"]), 10, 0.98, np.random.default_rng(0))
    assert recall_of(found, cdist(WIDE, WIDE)) > 0.95


def test_a_recall_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr(searching, "_CELLINGS", 1)
    monkeypatch.setattr(Comparer, "cost", np.inf)
    monkeypatch.setattr(searching._Search, "descend", lambda self, width: setattr(self, "rounds", 2))
    monkeypatch.setattr(searching, "_HOPELESS", 0)
    with pytest.warns(manifold.Notice, match=r"found \d+\.\d% .* `neighbours.exact: true`"):
        search(DenseComparer(WIDE, GAPS["euclidean"]), 15, 0.98, RNG)


class Fourth(manifold.Dissimilarity):
    def between(self, fitted, rows, others):
        return cdist(rows, others, "minkowski", p=4)


@pytest.mark.parametrize(
    "measure",
    [
        Fourth(),
        "gower",
        "cityblock",
        "bray_curtis",
        "soergel",
        "dice",
        "tanimoto",
        {"name": "scipy", "metric": "correlation"},
        {"name": "scipy", "metric": "hamming"},
    ],
    ids=str,
)
def test_any_measure_is_searched_above_some_rows_unless_the_spec_forbids_it(measure, monkeypatch):
    rows = 1.0 * (COUNTS[:700, :30] > 0) + (WIDE[:700, :30] + 1) * ("hamming" not in str(measure))
    exact = setup_of(rows, dissimilarity=measure).problem.distances.pairs()
    for kind in (SearchedDistances, CompiledDistances):
        monkeypatch.setattr(kind, "exact_up_to", 100)
    found = setup_of(rows, dissimilarity=measure).problem.distances.neighbours(10)
    assert found.distances.dtype == np.float32 and recall_of(found, exact) > 0.96
    assert found.distances == pytest.approx(np.take_along_axis(exact, found.indices, 1), rel=2e-3)
    found = setup_of(rows, dissimilarity=measure, neighbours={"exact": True}).problem.distances.neighbours(10)
    assert recall_of(found, exact, accuracy=1e-9) == 1


@pytest.mark.parametrize(
    ("width", "measure"),
    [
        (3, "euclidean"),
        (9, "euclidean"),
        (9, {"search": "approximate"}),
        (90, {"search": "approximate"}),
        (3, "cityblock"),
    ],
    ids=str,
)
def test_ties_do_not_follow_the_order_of_rows(width, measure):
    rows = blobs(4, width, classes=4)[0][RNG.integers(4, size=900)]
    found = setup_of(rows, dissimilarity=measure).problem.distances.neighbours(30)
    assert np.bincount(found.indices.ravel() // 300) / found.indices.size == pytest.approx(
        [1 / 3] * 3, abs=0.12
    )
