"""A graph of neighbours is saved, passed back, and shared by a sweep."""

import numpy as np
import pytest
from sklearn.neighbors import NearestNeighbors

import manifold
from manifold.sweep import batch
from manifold_standard.dissimilarity import euclidean
from tests.support import blobs

ROWS = blobs(120)[0]
SPEC = {"data": ROWS, "optimizer": {"max_steps": 30}, "affinity": {"perplexity": 10}, "metrics": []}


@pytest.fixture
def searches(monkeypatch):
    depths, nearest = [], euclidean.nearest
    monkeypatch.setattr(
        euclidean, "nearest", lambda rows, k, *rest: depths.append(k) or nearest(rows, k, *rest)
    )
    return depths


def test_saved_neighbours_give_the_same_map_without_a_search(searches, tmp_path):
    first = manifold.run(SPEC | {"neighbours": {"save": True, "count": 50}}, out=tmp_path)
    again = manifold.run(SPEC | {"neighbours": {"path": tmp_path}})
    assert searches == [50]
    assert np.array_equal(first.embedding, again.embedding)
    assert np.array_equal(first.embedding, manifold.run(SPEC).embedding)
    for change, words in [
        ({"data": ROWS[::-1]}, "other rows"),
        ({"dissimilarity": "cosine"}, "another dissimilarity"),
        ({"affinity": {"perplexity": 20}}, "50 for each row, and 60 are needed"),
    ]:
        with pytest.raises(manifold.DataError, match=words):
            manifold.run(SPEC | {"neighbours": {"path": tmp_path}} | change)


def test_another_librarys_neighbours_may_list_the_row_itself(searches):
    distances, indices = NearestNeighbors(n_neighbors=31).fit(ROWS).kneighbors(ROWS)
    given = manifold.run(SPEC | {"neighbours": {"given": (indices, distances)}}).outcome.problem.weights
    assert searches == []
    assert np.allclose(given.toarray(), manifold.run(SPEC).outcome.problem.weights.toarray(), rtol=1e-5)
    for wrong in [
        (distances, indices),
        (indices[1:], distances[1:]),
        (indices + 1, distances),
        (indices, -distances),
    ]:
        with pytest.raises(manifold.DataError, match="The given neighbours"):
            manifold.run(SPEC | {"neighbours": {"given": wrong}})


def test_a_sweep_searches_once_and_each_cells_spec_gives_its_map(searches, monkeypatch):
    monkeypatch.setattr(batch, "_SEARCHED_AGAIN_UP_TO", 0)
    spec = SPEC | {"dissimilarity": {"search": "approximate", "recall": 0.6}}
    sweep = manifold.run(spec | {"sweep": {"affinity.perplexity": [5, 20, 10], "dimensions": [2, 3]}})
    assert searches == [60]
    assert np.array_equal(
        manifold.run(sweep.cells[0].spec | {"data": ROWS}).embedding, sweep.cells[0].embedding
    )
