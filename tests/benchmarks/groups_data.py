"""Generated data with and without groups. Each maker takes a generator and a number of rows.

The thresholds of the metric `groups` were set on `TUNING`. `SET_ASIDE` was written down with it, and first run
once they were fixed.
"""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn import datasets

import manifold


def features(make, **keys):
    return lambda rng, n: {"data": manifold.Dataset(np.asarray(make(rng, n), float)), **keys}


def graph(make):
    def spec(rng, n):
        edges = sparse.csr_array(nx.to_scipy_sparse_array(make(seed_of(rng), n), dtype=float))
        return {"data": manifold.Dataset(edges, "edges")}

    return spec


def seed_of(rng):
    return int(rng.integers(2**31))


def unit(points):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def student(rng, n, width, freedom):
    return rng.normal(size=(n, width)) / np.sqrt(rng.chisquare(freedom, (n, 1)) / freedom)


def helix(rng, n):
    turn = rng.uniform(0, 4 * np.pi, n)
    return np.c_[np.cos(turn), np.sin(turn), turn / 3] + 0.03 * rng.normal(size=(n, 3))


def ring(rng, n):
    return unit(rng.normal(size=(n, 2))) + 0.05 * rng.normal(size=(n, 2))


def torus(rng, n):
    around, through = rng.uniform(0, 2 * np.pi, (2, n))
    radius = 3 + np.cos(through)
    return np.c_[radius * np.cos(around), radius * np.sin(around), np.sin(through)]


def wavy_sheet(rng, n):
    return np.sin(rng.uniform(-1, 1, (n, 2)) @ rng.normal(size=(2, 40)) + rng.uniform(0, 6, 40))


def documents(rng, n):
    shares = 1 / np.arange(1, 401)
    counts = rng.multinomial(rng.integers(30, 200, n), shares / shares.sum())
    return {"data": manifold.Dataset(sparse.csr_array(np.log1p(counts))), "dissimilarity": "cosine"}


def city_blocks(rng, n):
    points = rng.normal(size=(min(n, 3_000), 6))
    return {"data": manifold.Dataset(squareform(pdist(points, "cityblock")), "distances")}


def lattice(n, make):
    side = round(np.sqrt(n))
    return make(side, side)


TUNING = {
    "Gaussian, 2 columns": features(lambda rng, n: rng.normal(size=(n, 2))),
    "Gaussian, 5": features(lambda rng, n: rng.normal(size=(n, 5))),
    "Gaussian, 50": features(lambda rng, n: rng.normal(size=(n, 50))),
    "uniform, 2": features(lambda rng, n: rng.random((n, 2))),
    "uniform, 10": features(lambda rng, n: rng.random((n, 10))),
    "Student's t(3) by column, 10": features(lambda rng, n: rng.standard_t(3, (n, 10))),
    "log-normal, 20": features(lambda rng, n: rng.lognormal(size=(n, 20))),
    "Poisson(3), 3": features(lambda rng, n: rng.poisson(3, (n, 3))),
    "word counts under cosine, 400": documents,
    "swiss roll, 3": features(lambda rng, n: datasets.make_swiss_roll(n, random_state=seed_of(rng))[0]),
    "helix, 3": features(helix),
    "sphere, 3": features(lambda rng, n: unit(rng.normal(size=(n, 3)))),
    "random graph, degree 5": graph(lambda seed, n: nx.gnm_random_graph(n, 5 * n // 2, seed)),
    "square grid": graph(lambda seed, n: lattice(n, nx.grid_2d_graph)),
    "small-world graph": graph(lambda seed, n: nx.watts_strogatz_graph(n, 8, 0.1, seed)),
}

SET_ASIDE = {
    "Gaussian, 400 columns": features(lambda rng, n: rng.normal(size=(n, 400))),
    "Gaussian of falling variance, 30": features(lambda rng, n: rng.normal(size=(n, 30)) / np.arange(1, 31)),
    "Gaussian as city-block distances": city_blocks,
    "uniform strip, 3": features(lambda rng, n: rng.random((n, 3)) * [10, 1, 0.3]),
    "multivariate t(2), 20": features(lambda rng, n: student(rng, n, 20, 2)),
    "Cauchy by column, 4": features(lambda rng, n: rng.standard_cauchy((n, 4))),
    "exponential, 6": features(lambda rng, n: rng.exponential(size=(n, 6))),
    "negative binomial, 100": features(lambda rng, n: rng.negative_binomial(1, 0.4, (n, 100))),
    "Poisson(8), 2": features(lambda rng, n: rng.poisson(8, (n, 2))),
    "ring, 2": features(ring),
    "torus, 3": features(torus),
    "wavy sheet, 40": features(wavy_sheet),
    "random 3-regular graph": graph(lambda seed, n: nx.random_regular_graph(3, n, seed)),
    "preferential attachment": graph(lambda seed, n: nx.barabasi_albert_graph(n, 3, seed)),
    "random geometric graph": graph(
        lambda seed, n: nx.random_geometric_graph(n, np.sqrt(15 / (np.pi * n)), seed=seed)
    ),
}


def uneven_blobs(rng, n):
    sizes = np.maximum(np.array([0.75, 0.18, 0.05, 0.015, 0.005]) * n, 15).astype(int)
    labels = np.repeat(np.arange(5), sizes)
    return 9 * np.eye(5, 10)[labels] + rng.normal(size=(len(labels), 10)), labels


def planted(blocks, inside, outside):
    """A node has on average `inside` edges within its block, and `outside` to other blocks."""

    def make(rng, n):
        size = n // blocks
        found = nx.planted_partition_graph(blocks, size, inside / size, outside / (n - size), seed_of(rng))
        edges = nx.to_scipy_sparse_array(found, range(blocks * size), dtype=float)
        return sparse.csr_array(edges), np.arange(blocks * size) // size

    return make


def touching_blobs(width, apart):
    def make(rng, n):
        labels = np.arange(n) % 2
        return rng.normal(size=(n, width)) + apart * np.outer(labels, np.eye(width)[0]), labels

    return make


GROUPED = {
    "blobs of 75% down to 0.5% of the rows": uneven_blobs,
    "moons": lambda rng, n: datasets.make_moons(n, noise=0.07, random_state=seed_of(rng)),
    "nested rings": lambda rng, n: datasets.make_circles(
        n, noise=0.05, factor=0.5, random_state=seed_of(rng)
    ),
    "planted partition, 2 blocks, 14 + 2 edges": planted(2, 14, 2),
    "planted partition, 4 blocks, 12 + 4 edges": planted(4, 12, 4),
    "planted partition, 10 blocks, 8 + 2 edges": planted(10, 8, 2),
}
TOUCHING = {f"two blobs {apart} deviations apart, 50 columns": touching_blobs(50, apart) for apart in (4, 5)}


def labelled(make):
    def spec(rng, n):
        values, labels = make(rng, n)
        kind = "edges" if sparse.issparse(values) else "features"
        return {"data": manifold.Dataset(values, kind, labels=labels)}

    return spec
