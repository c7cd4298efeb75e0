import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import manifold
from manifold.runtime.threads import using_threads
from manifold_standard.dissimilarity import euclidean
from manifold_standard.neighbours import scan
from tests.support import blobs, setup_of

FEATURES = blobs(700, 12, classes=6)[0]


def distances_of(values, dissimilarity="euclidean", kind="features"):
    return setup_of(values, kind=kind, dissimilarity=dissimilarity).problem.distances


def true_distances(features, k, metric="euclidean"):
    matrix = cdist(features, features, metric)
    np.fill_diagonal(matrix, np.inf)
    return matrix, np.sort(matrix, axis=1)[:, :k]


def assert_exact(found, features, metric="euclidean"):
    matrix, nearest = true_distances(features, found.indices.shape[1], metric)
    assert np.allclose(found.distances, nearest, rtol=1e-6, atol=0)
    assert np.allclose(np.take_along_axis(matrix, found.indices, axis=1), nearest, rtol=1e-6, atol=0)
    assert all(len(set(row)) == len(row) for row in found.indices)


AWKWARD = {
    "plain": FEATURES,
    "tiny": FEATURES * 1e-12,
    "huge": FEATURES * 1e12,
    "shifted": FEATURES + 1e6,
    "outlier": np.vstack([FEATURES, FEATURES[:1] * 1e6]),
    "far clusters": FEATURES + 1e6 * (np.arange(700) % 2)[:, None],
    "copies": np.vstack([FEATURES, np.repeat(FEATURES[:1], 40, axis=0)]),
}


@pytest.mark.parametrize("features", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.parametrize("width", [3, 12])
def test_exact_search(features, width):
    assert_exact(distances_of(features[:, :width]).neighbours(15), features[:, :width])


@pytest.mark.parametrize("features", AWKWARD.values(), ids=AWKWARD)
def test_all_pairs_and_new_rows(features):
    problem, expected = setup_of(features).problem, cdist(features, features)
    measure = problem.dissimilarity
    assert np.allclose(problem.distances.pairs(), expected, rtol=1e-8, atol=0)
    assert np.allclose(
        measure.between(measure.fit(problem.data), features[:9], features), expected[:9], rtol=1e-8, atol=0
    )


@pytest.mark.parametrize("features", AWKWARD.values(), ids=AWKWARD)
def test_approximate_search_reaches_its_recall_with_true_distances(features):
    found = distances_of(features, {"search": "approximate"}).neighbours(15)
    matrix, nearest = true_distances(features, 15)
    assert np.allclose(np.take_along_axis(matrix, found.indices, axis=1), found.distances, rtol=1e-6, atol=0)
    assert np.mean(found.distances <= nearest[:, -1:] * (1 + 1e-6)) > 0.96


def test_approximate_search_follows_the_recall_asked_for_and_not_the_threads():
    features = np.random.default_rng(0).normal(size=(3_000, 12))
    with using_threads(1):
        serial = distances_of(features, {"search": "approximate", "recall": 0.7}).neighbours(10)
    with using_threads(3):
        threaded = distances_of(features, {"search": "approximate", "recall": 0.7}).neighbours(10)
    assert np.array_equal(serial.indices, threaded.indices)
    assert 0.68 < np.mean(serial.distances <= true_distances(features, 10)[1][:, -1:] * (1 + 1e-6)) < 0.85


def test_a_recall_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr("manifold_standard.neighbours.search._MOST_CANDIDATES", 50)
    with pytest.warns(manifold.Notice, match=r"found \d+\.\d% .* `dissimilarity.search: exact`"):
        distances_of(np.random.default_rng(0).normal(size=(900, 30)), {"search": "approximate"}).neighbours(
            10
        )


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("dense_up_to", [0, 10**9])
def test_sparse_features(metric, dense_up_to, monkeypatch):
    monkeypatch.setattr(euclidean, "_DENSE_UP_TO", dense_up_to)
    features = np.hstack([np.maximum(FEATURES[:200], 0), FEATURES[:200, :2]])
    assert_exact(distances_of(sparse.csr_array(features), metric).neighbours(9), features, metric)


@pytest.mark.parametrize("metric", ["cityblock", "correlation", "mahalanobis", "seuclidean"])
def test_scipys_metrics_use_statistics_of_the_whole_data(metric):
    options = {
        "mahalanobis": {"VI": np.linalg.inv(np.cov(FEATURES.T))},
        "seuclidean": {"V": FEATURES.var(axis=0, ddof=1)},
    }.get(metric, {})
    found = distances_of(FEATURES, {"name": "scipy", "metric": metric}).pairs()
    assert np.allclose(found, cdist(FEATURES, FEATURES, metric, **options))


def test_cosine_refuses_a_row_of_zeros():
    with pytest.raises(manifold.DataError, match="Row 3 is all zeros"):
        distances_of(FEATURES * (np.arange(700) != 2)[:, None], "cosine")


def test_a_supplied_graph_keeps_stored_zeros_and_short_rows_but_not_self_entries():
    graph = sparse.csr_array(([0.0, 2.0, 0.0, 0.0, 2.0], [0, 2, 1, 0, 0], [0, 3, 4, 5]), shape=(3, 3))
    found = distances_of(graph, "precomputed", "distances").neighbours(2)
    assert found.indices.tolist() == [[1, 2], [0, -1], [0, -1]]
    assert found.distances.tolist() == [[0, 2], [0, np.inf], [2, np.inf]]


def test_shortest_paths_take_heavy_edges_as_short():
    graph = np.zeros((5, 5))
    graph[0, 1], graph[1, 2], graph[0, 2], graph[3, 4] = 2, 4, 1, 1
    paths = distances_of(graph + graph.T, "shortest_path", "edges").pairs()
    assert paths[0] == pytest.approx([0, 0.5, 0.75, np.nan, np.nan], nan_ok=True)


def test_one_sparse_triangle_stands_for_both():
    matrix = cdist(FEATURES[:80], FEATURES[:80])
    for triangle in (np.triu(matrix), np.tril(matrix)):
        assert_exact(
            distances_of(sparse.csr_array(triangle), "precomputed", "distances").neighbours(9), FEATURES[:80]
        )


@pytest.mark.parametrize("depth", [1, 7, 39, 40])
@pytest.mark.parametrize("digits", [0, 6])
def test_the_cells_probed_are_the_nearest_and_any_that_tie(depth, digits):
    rng = np.random.default_rng(depth)
    table, lengths = (
        np.round(3 * rng.normal(size=size), digits).astype(np.float32) for size in ((9, 40), 40)
    )
    whole = table + lengths
    expected = whole <= np.sort(whole)[:, depth - 1, None]
    cells, probed = numba.njit(scan._probes)(table, lengths, depth)
    assert sorted(cells) == np.flatnonzero(expected.any(axis=0)).tolist()
    assert np.array_equal(probed, expected.T[cells]) and (np.diff(whole.sum(axis=0)[cells]) > -1e-4).all()
