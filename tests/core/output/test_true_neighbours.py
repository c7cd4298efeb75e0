import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from manifold import Dataset
from manifold.output import true_neighbours as module
from manifold.output.true_neighbours import true_neighbours
from manifold.runtime.observer import recording
from tests.core.output.results import cloud, result_of


def test_a_graph_gives_its_strongest_links_in_either_direction():
    graph = sparse.random_array((80, 80), density=0.04, rng=0).toarray()
    graph[0] = np.linspace(2, 3, 80)  # a hub
    graph[5], graph[:, 5] = 0, 0
    np.fill_diagonal(graph, 0)
    found = true_neighbours(result_of(cloud(80), Dataset(graph, "similarities")), np.arange(80)).positions
    for row, strengths in zip(found, graph + graph.T, strict=True):
        expected = [column for column in np.argsort(-strengths)[:10] if strengths[column] > 0]
        assert list(row) == expected + [-1] * (10 - len(expected))


def test_many_rows_reuse_the_affinity_and_search_nothing(monkeypatch):
    monkeypatch.setattr(module, "_SEARCHED_UP_TO", 100)
    result = result_of(cloud(300))
    problem = result.outcome.problem
    with recording(result.journal):
        weights = problem.weights.toarray()
    monkeypatch.setattr(type(problem.distances), "neighbours", lambda *_: pytest.fail("searched again"))
    found = true_neighbours(result, np.arange(300))
    assert found.meaning == "strongest affinities"
    np.testing.assert_array_equal(found.positions, np.argsort(-weights, axis=1)[:, :10])


@pytest.mark.parametrize("shown", [np.arange(90), np.arange(0, 90, 2)])
def test_placed_rows_get_their_nearest_training_rows(shown):
    values, train = cloud(90, 5), np.arange(0, 90, 3)
    found = true_neighbours(result_of(cloud(90), Dataset(values), train=train), shown).positions
    pool, placed = np.intersect1d(train, shown), ~np.isin(shown, train)
    expected = pool[np.argsort(cdist(values[shown[placed]], values[pool]), axis=1)[:, :10]]
    np.testing.assert_array_equal(shown[found[placed]], expected)
    assert np.isin(shown[found[found >= 0]], train).all()


def test_placed_rows_go_without_when_the_search_would_be_long(monkeypatch):
    monkeypatch.setattr(module, "_PLACED_WORK", 0)
    found = true_neighbours(result_of(cloud(40), train=np.arange(20)), np.arange(40)).positions
    assert (found[:20] >= 0).all() and (found[20:] == -1).all()
