"""Data of the kinds that people bring, at any size. No default was tuned on any of it."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.special import expit

import manifold


def text(count, rng):
    """Sentence vectors of Debian's package descriptions."""
    vectors = np.load(Path(os.environ["MANIFOLD_DATA"]) / "debian/vectors.npy", mmap_mode="r")
    return np.array(vectors[rng.choice(len(vectors), count, replace=False)], float)


def counts(count, rng):
    """Documents of uneven length, which mix 5 topics over 60 words."""
    rates = rng.dirichlet(np.full(5, 0.3), count) @ rng.dirichlet(np.full(60, 0.2), 5)
    return rng.poisson(rates * rng.lognormal(4, 0.5, (count, 1))).astype(float)


def answers(count, rng):
    """Yes or no to 16 questions, by 3 hidden traits. Distances tie, and rows repeat."""
    odds = 2 * rng.normal(size=(count, 3)) @ rng.normal(size=(3, 16)) + rng.normal(size=16)
    return (rng.random(odds.shape) < expit(odds)).astype(float)


def skewed(count, rng):
    """Correlated log-normal columns of unlike units, with far outliers."""
    logs = rng.normal(size=(count, 3)) @ rng.normal(size=(3, 8)) / 1.5 + 0.3 * rng.normal(size=(count, 8))
    return np.exp(logs) * np.geomspace(1, 30, 8)


def curve(count, rng):
    """An open curve that winds through 6 dimensions, sampled at random."""
    angles = rng.uniform(0, 5, (count, 1)) * [1, 2, 3]
    return np.hstack([np.cos(angles), np.sin(angles)]) + 0.01 * rng.normal(size=(count, 6))


def islands(count, rng):
    """Four flat patches of uneven size, so far apart that no neighbour links them."""
    patch = rng.choice(4, count, p=[0.4, 0.3, 0.2, 0.1])
    on_patch = np.einsum("nd,ndf->nf", rng.random((count, 2)), rng.normal(size=(4, 2, 10))[patch])
    return 5 * rng.normal(size=(4, 10))[patch] + on_patch + 0.02 * rng.normal(size=(count, 10))


def tree(count, rng):
    """Each node hangs from a random earlier one."""
    return nx.Graph((node, int(rng.integers(node))) for node in range(1, count))


def stars(count, rng):
    """A chain of hubs with about 15 leaves each. Up to 31 nodes it is a single star."""
    hubs = max(1, count // 16)
    graph = nx.path_graph(hubs)
    graph.add_edges_from((leaf, int(rng.integers(hubs))) for leaf in range(hubs, count))
    return graph


def pieces(count, rng):
    """A grid, a ring, a path and a small clique, with no edge between them."""
    if count < 20:
        return nx.disjoint_union(nx.path_graph(count - 2), nx.path_graph(2))
    side, ring = int(np.sqrt(count / 2)), count // 4
    rest = count - side**2 - ring - 4
    parts = nx.grid_2d_graph(side, side), nx.cycle_graph(ring), nx.path_graph(rest), nx.complete_graph(4)
    return nx.disjoint_union_all(parts)


TABLES = {make.__name__: make for make in (text, counts, answers, skewed, curve, islands)}
GRAPHS = {make.__name__: make for make in (tree, stars, pieces)}
NAMES = [*TABLES, *GRAPHS]


def sample(name, count, seed=0):
    """A `Dataset` whose rows are in random order."""
    rng = np.random.default_rng([seed, count])
    if name in TABLES:
        return manifold.Dataset(TABLES[name](count, rng))
    edges = nx.to_scipy_sparse_array(GRAPHS[name](count, rng), rng.permutation(count).tolist(), dtype=float)
    edges.indices, edges.indptr = edges.indices.astype(np.int32), edges.indptr.astype(np.int32)
    return manifold.Dataset(edges, "edges")
