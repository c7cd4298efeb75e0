"""Pieces with no known distance between them are each mapped as if alone, and set side by side."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

import manifold
from manifold._shared import members, pieces_of, side_by_side
from tests.support import finite_differences, relative_error, run_on, setup_of

METHODS = ["mds", "sammon", "elastic_mds", "dictionary_mds", "nmds", "classical_mds", "isomap", "mvu", "lle"]
METHODS += ["laplacian_eigenmap", "diffusion_map"]
PARTS = [
    nx.grid_2d_graph(5, 5),
    nx.cycle_graph(14),
    nx.path_graph(8),
    nx.complete_graph(5),
    nx.empty_graph(1),
]
GRAPH = nx.to_scipy_sparse_array(nx.disjoint_union_all(PARTS))
RNG = np.random.default_rng(0)
CLOUDS = [scale * RNG.random((count, 2)) for count, scale in ((30, 1), (20, 5), (4, 1))]
ORDER = RNG.permutation(54)
CLOUD_OF = np.repeat(range(3), [30, 20, 4])[ORDER]
GAPS = block_diag(*(cdist(cloud, cloud) for cloud in CLOUDS))[np.ix_(ORDER, ORDER)]
BLOCKS = sparse.csr_array(GAPS)
GAPS[CLOUD_OF[:, None] != CLOUD_OF] = np.nan


def overlapping(points, labels):
    """The pairs of pieces whose bounding boxes meet."""
    boxes = [(points[rows].min(axis=0), points[rows].max(axis=0)) for rows in members(labels)]
    return [
        (i, j)
        for i, (low, high) in enumerate(boxes)
        for j, (other_low, other_high) in enumerate(boxes[:i])
        if (low <= other_high).all() and (other_low <= high).all()
    ]


@pytest.mark.parametrize("method", METHODS)
def test_a_graphs_components_do_not_overlap(method):
    with pytest.warns(manifold.Notice, match="side by side"):
        points = run_on(GRAPH, kind="edges", method=method).embedding
    assert overlapping(points, connected_components(GRAPH)[1]) == []


@pytest.mark.parametrize("method", METHODS)
def test_blocks_of_known_distances_do_not_overlap(method):
    with pytest.warns(manifold.Notice, match="side by side"):
        assert overlapping(run_on(BLOCKS, kind="distances", method=method).embedding, CLOUD_OF) == []


@pytest.mark.parametrize("method", ["sammon", "nmds"])
def test_nor_do_blocks_with_empty_cells_between_them(method):
    assert overlapping(run_on(GAPS, kind="distances", method=method).embedding, CLOUD_OF) == []


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("method", ["mds", "classical_mds"])
def test_on_any_number_of_axes_and_after_restarts(method, dimensions):
    points = run_on(BLOCKS, kind="distances", method=method, dimensions=dimensions, restarts=3).embedding
    assert overlapping(points, CLOUD_OF) == []


@pytest.mark.parametrize("method", ["mds", "sammon", "classical_mds"])
def test_each_block_keeps_its_distances(method):
    points = run_on(BLOCKS, kind="distances", method=method).embedding[np.argsort(ORDER)]
    for cloud, found in zip(CLOUDS, np.split(points, [30, 50]), strict=True):
        assert relative_error(pdist(found), pdist(cloud)) < 1e-3


def test_the_strain_of_pieces_is_zero_at_a_perfect_map_and_has_its_gradient():
    loss = setup_of(BLOCKS, kind="distances", method="classical_mds").bind()
    assert loss.measure(np.vstack(CLOUDS)[ORDER] + CLOUD_OF[:, None]) < 1e-12
    at = RNG.normal(size=(54, 2))
    assert relative_error(loss.evaluate(at).gradient, finite_differences(loss.measure, at)) < 1e-6


def test_a_kernel_eigenmap_of_islands_opens_each_and_places_its_rows_there():
    values = np.vstack([RNG.random((60, 2)) * [2, 1] + 30 * shift for shift in range(3)])
    result = run_on(values, method="kernel_eigenmap")
    assert overlapping(result.embedding, np.repeat(range(3), 60)) == []
    for given, found in zip(np.split(values, 3), np.split(result.embedding, 3), strict=True):
        assert np.corrcoef(pdist(given), pdist(found))[0, 1] > 0.7
    np.testing.assert_allclose(result.model.transform(values), result.embedding, atol=1e-6)


def test_pieces_are_those_that_scipy_finds():
    known = np.random.default_rng(1).random((300, 300)) < 0.003
    found = pieces_of(manifold.Distances(300, np.where(known, 1.0, np.nan).__getitem__))
    expected = connected_components(known, directed=False)[1]
    assert expected.max() > 10 and np.array_equal(found[:, None] == found, expected[:, None] == expected)


def test_packing_only_moves_pieces_and_wastes_little_room():
    labels = np.repeat(range(50), 40)
    points = np.random.default_rng(2).uniform(-1, 1, (2_000, 2))
    packed = side_by_side(points, labels)
    assert overlapping(packed, labels) == [] and np.ptp(packed, axis=0).max() < 40
    assert max(np.ptp((packed - points)[rows], axis=0).max() for rows in members(labels)) < 1e-12
