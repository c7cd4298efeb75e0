import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph

import manifold
from tests.support import blobs, setup_of

FEATURES = blobs(80)[0]


def weights_of(values, affinity, kind="features"):
    return setup_of(values, kind=kind, affinity=affinity).problem.weights.toarray()


def symmetrised(directed):
    return (directed + directed.T) / (2 * directed.sum())


def conditionals(distances, perplexity, k):
    """Each row by a bracketing root search on its entropy."""
    result = np.zeros(distances.shape)
    for point, row in enumerate(distances + np.diag(np.full(len(distances), np.inf))):
        near = np.argsort(row)[:k]

        def probabilities(log_beta, squares=row[near] ** 2):
            return special.softmax(-np.exp(log_beta) * squares)

        root = optimize.brentq(lambda x, p=probabilities: stats.entropy(p(x)) - np.log(perplexity), -30, 30)
        result[point, near] = probabilities(root)
    return result


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0), (1e12, 0), (1, 1e6)])
def test_perplexity_equals_a_root_search_at_any_scale(scale, shift):
    expected = symmetrised(conditionals(cdist(FEATURES, FEATURES), 7, 21))
    assert np.allclose(
        weights_of(FEATURES * scale + shift, {"perplexity": 7}), expected, rtol=1e-4, atol=1e-12
    )


def test_perplexity_is_reached_when_all_distances_are_near_100():
    distances = (100 + cdist(FEATURES, FEATURES) / 100) * (1 - np.eye(80))
    expected = symmetrised(conditionals(distances, 7, 21))
    assert np.allclose(weights_of(distances, {"perplexity": 7}, "distances"), expected, rtol=1e-4, atol=1e-12)


def test_multiscale_is_the_mean_over_perplexities():
    distances = cdist(FEATURES, FEATURES)
    expected = symmetrised(conditionals(distances, 3, 36) + conditionals(distances, 12, 36))
    assert np.allclose(
        weights_of(FEATURES, {"name": "multiscale", "perplexities": [3, 12]}), expected, atol=1e-9
    )


def test_uniform_neighbours():
    expected = symmetrised(kneighbors_graph(FEATURES, 6).toarray())
    assert np.allclose(weights_of(FEATURES, {"name": "uniform_knn", "k": 6}), expected)


def test_a_supplied_neighbour_graph_gives_the_affinity_of_the_features():
    graph = kneighbors_graph(FEATURES, 21, mode="distance")
    assert np.allclose(
        weights_of(graph, {"perplexity": 7}, "distances"), weights_of(FEATURES, {"perplexity": 7})
    )


def test_copies_beyond_the_perplexity_share_their_weight_and_are_reported():
    features = np.vstack([np.full((10, 8), 99.0), FEATURES])
    with pytest.warns(manifold.Notice, match="10 of 90 rows cannot reach the perplexity"):
        weights = weights_of(features, {"perplexity": 5})
    assert np.allclose(weights[:10, :10], (1 - np.eye(10)) / (9 * 90))


def test_association_and_uniform_edges():
    graph = np.array([[9, 1, 3, 0], [2, 0, 0, 0], [0, 5, 0, 0], [0, 0, 0, 0]])
    shares = np.array([[0, 0.25, 0.75, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
    assert np.allclose(weights_of(graph, "association", "edges"), symmetrised(shares))
    assert np.allclose(weights_of(graph, "uniform_edges", "edges"), (shares + shares.T > 0) / 6)


def test_the_default_perplexity_adapts_and_an_impossible_one_names_the_largest():
    assert setup_of(FEATURES[:10]).plan.to_spec()["affinity"] == {
        "name": "perplexity",
        "perplexity": 3,
        "neighbours": 9,
    }
    with pytest.raises(manifold.SpecError, match="impossible with 10 rows; the largest is 9"):
        setup_of(FEATURES[:10], affinity={"perplexity": 30})


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [(np.triu, "not symmetric"), (np.negative, "negative"), (lambda w: w + np.eye(len(w)), "diagonal")],
)
def test_a_strangers_faulty_affinity_is_named(spoil, complaint):
    class Faulty(manifold.Affinity):
        def weights(self, problem):
            return spoil(problem.distances.pairs())

    with pytest.raises(manifold.ManifoldError, match=f"affinity 'Faulty'.*{complaint}"):
        weights_of(FEATURES, Faulty())
