"""GrQc: a tenth of the nodes left out of the fit and placed from their edges, beside the same nodes in a full fit.

A node with d edges to fitted nodes is judged by the share of them that end among its d nearest fitted points,
and among its 10 nearest. Means of three seeds.
"""

import warnings

import numpy as np
from scipy.spatial import KDTree

import manifold
from tests.benchmarks.measuring import print_table


def recalls(graph, places, fitted):
    left_out = np.setdiff1d(np.arange(len(places)), fitted)
    tree, links, shares = KDTree(places[fitted]), graph[left_out][:, fitted], []
    for place, ends in zip(places[left_out], np.split(links.indices, links.indptr[1:-1]), strict=True):
        if len(ends):
            shares.append(
                [np.isin(ends, tree.query(place, range(1, k + 1))[1]).mean() for k in (len(ends), 10)]
            )
    return np.mean(shares, axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    data, table = manifold.build(manifold.Source, "grqc").load(), []
    for method in ("tsne", "umap"):
        placed, full = [], []
        for seed in range(3):
            spec = {"data": data, "method": method, "seed": seed, "metrics": []}
            result = manifold.run(spec | {"train": 0.9})
            placed.append(recalls(data.values, result.embedding, result.outcome.train))
            full.append(recalls(data.values, manifold.run(spec).embedding, result.outcome.train))
        pairs = zip(np.mean(placed, axis=0), np.mean(full, axis=0), strict=True)
        table.append([method, *(f"{ours:.3f} of {whole:.3f} ({ours / whole:.3f})" for ours, whole in pairs)])
    print_table(["method", "among d nearest", "among 10 nearest"], table)
