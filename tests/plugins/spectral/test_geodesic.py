import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph

import manifold
from tests.support import setup_of

POINTS = np.random.default_rng(0).normal(size=(120, 3))


def geodesics(values, **parameters):
    return setup_of(values, dissimilarity={"name": "geodesic", **parameters}).problem.distances


@pytest.mark.parametrize("base", ["euclidean", "cosine"])
def test_paths_step_between_the_bases_neighbours(base):
    expected = shortest_path(kneighbors_graph(POINTS, 7, mode="distance", metric=base), directed=False)
    np.testing.assert_allclose(geodesics(POINTS, base=base, k=7).pairs(), expected, atol=1e-9)


def test_the_neighbour_search_agrees_with_all_pairs():
    distances = geodesics(POINTS, k=4)
    found, expected = distances.neighbours(30), manifold.Distances.neighbours(distances, 30)
    np.testing.assert_array_equal(found.indices, expected.indices)
    np.testing.assert_allclose(found.distances, expected.distances)


def test_connected_takes_the_smallest_k_that_connects():
    values = np.vstack([POINTS[:20], POINTS[20:] + 30])
    assert [connected_components(kneighbors_graph(values, k))[0] for k in (19, 20)] == [2, 1]
    np.testing.assert_array_equal(geodesics(values, k="connected").pairs(), geodesics(values, k=20).pairs())


def test_components_are_joined_at_their_closest_points():
    line = np.concatenate([np.arange(6.0) + start for start in (0, 20, 100, 115)])[:, None]
    with pytest.warns(manifold.Notice, match="4 components"):
        np.testing.assert_allclose(geodesics(line, k=2).pairs(), cdist(line, line))


def test_duplicates_are_at_distance_zero():
    pairs = geodesics(np.vstack([POINTS, np.tile(POINTS[0], (15, 1))]), k=5).pairs()
    assert np.isfinite(pairs).all() and not pairs[0, 120:].any()
