"""The parts against their formulas. tests/benchmarks/umap_peers.py compares them with umap-learn itself."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import manifold
from tests.support import blobs, finite_differences, neighbours_kept, relative_error, run_on, setup_of

DIGITS, LABELS = (each[:400] for each in load_digits(return_X_y=True))
ROWS = blobs(60)[0]
WITH_COPIES = np.vstack([ROWS, ROWS[:4], np.repeat(ROWS[4:5], 5, axis=0)]) + 0.0


def plain_graph(rows, k, connectivity=1.0, union=1.0):
    """Given the same neighbours, as ties among copies could go either way."""
    found = setup_of(rows).problem.distances.neighbours(k - 1)
    directed = np.zeros((len(rows),) * 2)
    for row, (others, distances) in enumerate(zip(found.indices, found.distances, strict=True)):
        positive = np.r_[0, distances[distances > 0]]
        gaps = np.maximum(distances - np.interp(connectivity, np.arange(len(positive)), positive), 0)
        floor = 1e-3 * distances.sum() / k

        def excess(width, gaps=gaps):
            return np.exp(-gaps / width).sum() - np.log2(k)

        directed[row, others] = np.exp(-gaps / (floor if excess(floor) > 0 else brentq(excess, floor, 1e6)))
    return union * (directed + directed.T) + (1 - 2 * union) * directed * directed.T


@pytest.mark.parametrize(
    "options", [{}, {"connectivity": 1.6}, {"connectivity": 0.5}, {"union": 0.3}], ids=str
)
def test_the_fuzzy_graph_is_its_formula_at_any_scale(options):
    for scale in (1, 2.0**-40):
        found = setup_of(
            scale * WITH_COPIES, affinity={"name": "fuzzy", "neighbours": 12} | options
        ).problem.weights
        assert np.abs(found.toarray() - plain_graph(WITH_COPIES, 12, **options)).max() < 1e-5


@pytest.mark.parametrize(
    ("min_dist", "a", "b"),
    [(0, 1.9328, 0.7905), (0.1, 1.5769, 0.8951), (0.3, 0.9922, 1.1123), (0.5, 0.5830, 1.3342)],
)
def test_the_kernel_has_umap_learns_coefficients(min_dist, a, b):
    kernel = setup_of(ROWS, kernel={"name": "umap", "min_dist": min_dist}).plan.kernel
    assert (kernel.a, kernel.b) == pytest.approx((a, b), abs=1e-3)
    wider = manifold.build(manifold.Kernel, {"name": "umap", "min_dist": 3 * min_dist, "spread": 3})
    assert wider.joint(np.array([9.0, 36])) == pytest.approx(kernel.joint(np.array([1.0, 4])), rel=1e-5)


def test_the_objective_is_its_formula_and_has_its_gradient():
    setup = setup_of(ROWS[:25], method="umap", objective={"precision": "double", "strength": 2})
    points, loss, kernel = np.random.default_rng(0).normal(size=(25, 2)), setup.bind(), setup.plan.kernel
    k, weights = (
        1 / (1 + kernel.a * (cdist(points, points) ** 2 + 1e-6) ** kernel.b),
        setup.problem.weights.toarray(),
    )
    repulsion = -np.log((1.01 - k) / 1.01)[~np.eye(25, dtype=bool)].sum()
    assert loss.measure(points) == pytest.approx(
        -(weights * np.log(k)).sum() / weights.sum() + 10 / 1250 * repulsion, rel=1e-6
    )
    assert relative_error(loss.evaluate(points).gradient, finite_differences(loss.measure, points)) < 1e-6


def test_labels_weaken_links_as_the_formula_says():
    labels = np.where(np.arange(60) < 10, None, np.arange(60) % 2)
    plain = setup_of(ROWS, affinity="fuzzy").problem.weights.toarray()
    unknown = np.add.outer(*[np.arange(60) < 10] * 2)
    plain *= np.exp(-np.where(unknown, 1, 5 * (labels[:, None] != labels)))
    plain /= plain.max(axis=1, keepdims=True)
    found = setup_of(ROWS, labels=labels, affinity="supervised_fuzzy").problem.weights.toarray()
    assert np.abs(found - (plain + plain.T - plain * plain.T)).max() < 1e-6


def test_a_numeric_target_orders_the_map():
    target = np.random.default_rng(0).random(400)
    keys = {"method": "umap", "labels": target}
    guided = run_on(
        DIGITS, affinity={"name": "supervised_fuzzy", "target": "numbers", "target_weight": 0.9}, **keys
    )
    assert neighbours_kept(target[:, None], guided.embedding) > 10 * neighbours_kept(
        target[:, None], run_on(DIGITS, **keys).embedding
    )


@pytest.mark.parametrize("engine", ["exact", "tree", "sampled"])
def test_the_map_keeps_nearly_as_many_neighbours_as_t_sne_on_every_engine(engine):
    found = run_on(DIGITS, method="umap", objective={"engine": engine, "partners": 64}).embedding
    assert neighbours_kept(DIGITS, found) > neighbours_kept(DIGITS, run_on(DIGITS).embedding) - 0.1


def test_a_graph_is_taken_as_it_is():
    links = sparse.csr_array(nx.to_scipy_sparse_array(nx.les_miserables_graph()), dtype=float)
    weights = setup_of(links, kind="similarities", method="umap").problem.weights
    assert np.allclose(weights.toarray(), links.toarray() / links.max())


def test_lasting_exaggeration_moves_t_sne_through_umap_towards_the_eigenmap():
    maps = [
        run_on(DIGITS, objective={"lasting_exaggeration": factor}, metrics=["kl"]) for factor in (1, 4, 30)
    ]
    kept, divergences = (
        [neighbours_kept(DIGITS, each.embedding) for each in maps],
        [each.metrics["kl"] for each in maps],
    )
    assert kept == sorted(kept, reverse=True) and divergences == sorted(divergences)
    assert kept[0] > neighbours_kept(DIGITS, run_on(DIGITS, method="umap").embedding) > kept[1]
    loss = setup_of(ROWS[:20], objective={"lasting_exaggeration": 4, "precision": "double"}).bind()
    assert (
        relative_error(loss.evaluate(ROWS[:20, :2]).gradient, finite_differences(loss.measure, ROWS[:20, :2]))
        < 1e-6
    )
