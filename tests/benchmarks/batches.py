"""A planted batch effect: the map of the clean data, of the disturbed data, and of that under `data.batch`.

"Mixing" is the share of 10 map neighbours in other batches, over what chance gives. "Accuracy" is that of their
vote on the class. A shift is one random vector for each batch, as long as the rows' mean distance from their centre.
"""

import warnings

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import manifold
from tests.benchmarks import tsne_data, wide_data
from tests.benchmarks.measuring import print_table


def shifts(rows, groups, size=1.0, seed=1):
    directions = np.random.default_rng(seed).standard_normal((groups.max() + 1, rows.shape[1]))
    length = size * np.linalg.norm(rows - rows.mean(axis=0), axis=1).mean()
    return (length * directions / np.linalg.norm(directions, axis=1, keepdims=True))[groups]


def scores(places, batches, classes):
    near = KDTree(places).query(places, 11)[1][:, 1:]
    chance = 1 - np.square(np.bincount(batches) / len(batches)).sum()
    votes = [np.bincount(row).argmax() for row in classes[near]]
    return np.mean(batches[near] != batches[:, None]) / chance, np.mean(votes == classes)


def cases():
    rng = np.random.default_rng(0)
    rows, classes = load_digits(return_X_y=True)
    two = rng.integers(2, size=len(rows))
    yield "digits, 2 batches", rows, rows + shifts(rows, two), two, classes, {}
    yield "the same, UMAP", rows, rows + shifts(rows, two), two, classes, {"method": "umap"}
    yield "the same, as distances", rows, rows + shifts(rows, two), two, classes, {"kind": "distances"}
    uneven = np.where(classes < 3, 0, two)
    yield "digits, 3 classes in one batch only", rows, rows + shifts(rows, uneven), uneven, classes, {}
    yield "the same, with no shift", rows, rows, uneven, classes, {}
    bent = rows + shifts(rows, two) + shifts(rows, 10 * two + classes, 0.3, 2) * two[:, None]
    yield "digits, a shift that varies by class", rows, bent, two, classes, {}
    rows, classes = tsne_data.mnist50()[:20_000], wide_data.mnist()[1].astype(int)[:20_000]
    five = rng.choice(5, len(rows), p=[0.5, 0.25, 0.15, 0.08, 0.02])
    yield "MNIST 20,000, 5 uneven batches", rows, rows + shifts(rows, five), five, classes, {}


def mapped(rows, batches, kind="features", **keys):
    data = {"values": rows if kind == "features" else cdist(rows, rows), "kind": kind, "batch": batches}
    return manifold.run({"data": data, "metrics": []} | keys).embedding


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    table = []
    for name, clean, disturbed, batches, classes, keys in cases():
        maps = (
            mapped(clean, None, **keys),
            mapped(disturbed, None, **keys),
            mapped(disturbed, batches, **keys),
        )
        table.append([name, *("{:.2f}, {:.3f}".format(*scores(each, batches, classes)) for each in maps)])
    print_table(["mixing, accuracy", "clean", "disturbed", "with `data.batch`"], table)
