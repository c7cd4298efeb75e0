"""Each fast path against a plain form."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import ConvexHull

from manifold_groups.border import deepest_valley
from manifold_groups.links import _strongest
from manifold_groups.loops import among, profile, shared_neighbours, walked


@pytest.fixture
def dense():
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((40, 40)) * (rng.random((40, 40)) < 0.3), 1)
    return (upper + upper.T).astype(np.float32)


def arrays(dense):
    graph = sparse.csr_array(dense)
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int32), graph.data


def test_walks_and_cuts_among_some_nodes(dense):
    nodes, places = np.random.default_rng(1).permutation(40)[:25], np.full(40, -1, np.int32)
    graph, part = among(*arrays(dense), nodes, places), dense[np.ix_(nodes, nodes)].astype(float)
    assert (places == -1).all()
    side = (np.arange(25) > 10) * 1.0
    step = 0.2 * np.eye(25) + 0.8 * part / part.sum(axis=1, keepdims=True)
    assert walked(*graph, side, 4) == pytest.approx(np.linalg.matrix_power(step, 4) @ side)
    order = np.random.default_rng(2).permutation(25)
    cuts = [part[np.ix_(order[:place], order[place:])].sum() for place in range(26)]
    assert profile(*graph, order) == pytest.approx(cuts, abs=1e-6)


def test_shared_neighbours(dense):
    expected = (dense * (dense @ dense)).sum() / dense.sum()
    assert shared_neighbours(*arrays(dense), np.arange(40)) == pytest.approx(expected, rel=1e-5)


def test_the_strongest_entries_of_each_row(dense):
    expected = np.where(dense >= np.sort(dense, axis=1)[:, [-5]], dense, 0)
    assert np.array_equal(_strongest(sparse.csr_array(dense), 5, keep_ties=False).toarray(), expected)
    level = sparse.csr_array(np.ones((9, 9), np.float32))
    assert [_strongest(level, 5, keep_ties).nnz for keep_ties in (False, True)] == [45, 72]


def test_a_valley_is_measured_from_the_roof_and_needs_a_peak_on_both_sides():
    cuts = np.interp(np.arange(101), [0, 10, 20, 60, 100], [0, 200, 50, 700, 0])
    hull = ConvexHull(np.c_[np.arange(101), cuts])
    upper = np.sort(hull.vertices)
    found = deepest_valley(cuts, slice(15, 26), 1_000)
    assert found.is_gap and found.strength == pytest.approx(1 - 50 / np.interp(20, upper, cuts[upper]))
    tail = np.interp(np.arange(101), [0, 10, 20, 60, 100], [0, 50, 50, 700, 0])
    assert not deepest_valley(tail, slice(15, 26), 1_000).is_gap
    assert not deepest_valley(cuts / 100, slice(15, 26), 10).is_gap
