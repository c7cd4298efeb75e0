import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

import manifold
from manifold_diffusion.cells import _cells
from tests.plugins.diffusion import plain
from tests.quality.judge import neighbours_kept
from tests.support import relative_error, run_on, setup_of


def branches(count, seed=0):
    """Three noisy arms from one point."""
    rng = np.random.default_rng(seed)
    along = rng.random((count, 1)) * np.eye(3, 8)[np.arange(count) % 3]
    return along * [3, 2, 1.5, 1, 1, 1, 1, 1] + 0.05 * rng.normal(size=(count, 8))


POINTS = branches(120)
SHARP = plain.kernel(POINTS, decay=40, neighbours=30)


def potential(values, **keys):
    return setup_of(values, method="phate", dissimilarity=keys).problem.distances.pairs()


@pytest.mark.parametrize(("count", "alpha", "time"), [(120, 1, 1), (120, 0.5, 30), (450, 1, 4)])
def test_the_diffusion_map_is_the_textbooks(count, alpha, time):
    values = branches(count)
    expected = plain.diffusion_map(plain.kernel(values), alpha, time)
    found = run_on(values, method="diffusion_map", objective={"alpha": alpha, "time": time}).embedding
    assert relative_error(found * np.sign((found * expected).sum(axis=0)), expected) < 1e-4


def test_alpha_rounds_a_circle_that_is_sampled_unevenly():
    even = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    circle = np.column_stack([np.cos(angles := even + 0.7 * np.sin(even)), np.sin(angles)])
    weights = np.exp(-cdist(circle, circle, "sqeuclidean") / 0.02) - np.eye(200)

    def unevenness(alpha):
        keys = {"affinity": {"name": "matrix", "values": weights}, "objective": {"alpha": alpha}}
        radii = np.linalg.norm(run_on(circle, method="diffusion_map", **keys).embedding, axis=1)
        return radii.std() / radii.mean()

    assert unevenness(1) < 0.02 < 0.2 < unevenness(0)


def test_copies_have_a_width_and_stay_linked_to_the_rest():
    weights = setup_of(np.vstack([POINTS, np.tile(POINTS[0], (8, 1))]), affinity="adaptive").problem.weights
    assert weights[120, 121] == 1 and weights[120:, 1:120].sum(axis=1).min() > 0.1


def test_a_weakly_tied_node_takes_no_axis():
    graph = nx.path_graph(30)
    graph.add_edge(15, 30, weight=1e-4)
    first = run_on(nx.to_scipy_sparse_array(graph), kind="edges", method="diffusion_map").embedding[:30, 0]
    assert abs(np.corrcoef(first, range(30))[0, 1]) > 0.98


def test_a_rank_beyond_the_rows_is_refused():
    with pytest.raises(manifold.SpecError, match="the largest is 119"):
        setup_of(POINTS, affinity={"name": "adaptive", "rank": 120})


@pytest.mark.parametrize("time", [1, 13, None])
@pytest.mark.parametrize(
    ("gamma", "form"), [(1, lambda p: -np.log(p + 1e-7)), (0, lambda p: 2 * np.sqrt(p)), (-1, lambda p: p)]
)
def test_the_potential_distance_is_its_formula(time, gamma, form):
    walk = plain.stochastic(SHARP)
    rows = form(np.linalg.matrix_power(walk, time or plain.knee(walk)))
    assert relative_error(potential(POINTS, time=time, gamma=gamma), cdist(rows, rows)) < 1e-5


def test_between_cells_it_is_its_formula_too():
    cells = _cells(sparse.csr_array(SHARP), 40, setup_of(POINTS).problem.rng("cells"))
    summed = SHARP @ np.eye(cells.max() + 1)[cells]
    walk = plain.stochastic(summed.T) @ plain.stochastic(summed)
    rows = plain.stochastic(summed) @ -np.log(np.linalg.matrix_power(walk, 6) + 1e-7)
    assert relative_error(potential(POINTS, time=6, cells=40), cdist(rows, rows)) < 1e-5


def test_a_walk_in_pieces_is_reported_and_the_remedy_joins_them():
    values = np.vstack([POINTS, POINTS[:8] + 5])
    with pytest.warns(manifold.Notice, match="components.*affinity.rank"):
        potential(values)
    with warnings.catch_warnings(action="error"):
        potential(values, affinity={"rank": 10})


def test_every_component_gets_a_cell():
    cells = _cells(sparse.csr_array(sparse.block_diag([np.ones((3, 3))] * 20)), 2, np.random.default_rng(0))
    assert all(len(set(np.flatnonzero(cells == cell) // 3)) == 1 for cell in range(cells.max() + 1))


def test_cells_and_landmarks_keep_the_map_and_its_bits_on_any_threads():
    values = branches(600)
    whole = run_on(values, method="phate").embedding
    spec = {"data": values, "method": "phate", "metrics": []}
    spec |= {"dissimilarity": {"cells": 300}, "objective": {"landmarks": 100}}
    one, two = (manifold.run(spec, threads=threads).embedding for threads in (1, 2))
    assert np.array_equal(one, two)
    coarse, fine = (np.corrcoef(pdist(points), pdist(values))[0, 1] for points in (one, whole))
    assert coarse > fine - 0.05
    assert neighbours_kept(cdist(values, values), one) > neighbours_kept(cdist(values, values), whole) - 0.05


def test_the_potential_serves_another_method_and_new_rows_are_placed():
    points = run_on(POINTS, method="classical_mds", dissimilarity="potential", train=100).embedding
    assert neighbours_kept(cdist(POINTS, POINTS), points) > 0.7
