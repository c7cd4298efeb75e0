"""Placing 20,000 rows in a map of 5,000, beside openTSNE's `transform`, on 2 threads and at all defaults.

Recall is the share of a new row's 10 nearest training rows that are its 10 nearest in the map. A row is "on top"
if it lies within a tenth of the median spacing of a training point. Our time includes fitting the mapping.
"""

import numpy as np
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

import manifold
from manifold.runtime.threads import using_threads
from tests.benchmarks import tsne_data, wide_data
from tests.benchmarks.measuring import print_table, timed

KNOWN, NEW = 5_000, 20_000


def split(rows):
    rows = rows[np.random.default_rng(0).permutation(len(rows))]
    return rows[:KNOWN], rows[KNOWN : KNOWN + NEW]


def judged(true, fitted, placed):
    tree = KDTree(fitted)
    gaps, shown = tree.query(placed, 10)
    spacing = np.median(tree.query(fitted, 2)[0][:, 1])
    return (true[:, :, None] == shown[:, None]).sum() / shown.size, np.mean(gaps[:, 0] < 0.1 * spacing)


def ours(known, new, metric, **keys):
    spec = {"data": known, "dissimilarity": metric, "mapping": {}, "metrics": []} | keys
    with using_threads(2):
        manifold.run(spec | {"data": known[:300]}).model.place(new[:10])
        result = manifold.run(spec)
        placement, seconds = timed(result.model.place, new)
    return result.embedding, placement.coordinates, seconds + result.journal.seconds["mapping"]


def open_tsne(known, new, metric):
    import openTSNE

    embedding = openTSNE.TSNE(metric=metric, n_jobs=2, random_state=0).fit(known)
    return np.asarray(embedding), *timed(embedding.transform, new)


def umap_learn(known, new, metric):
    import umap

    fitted = umap.UMAP(metric=metric).fit(known)
    fitted.transform(new[:5_000])
    return fitted.embedding_, *timed(fitted.transform, new)


WAYS = {
    "t-SNE, `descent`": ours,
    "t-SNE, `normalized_gaussian`": lambda *given: ours(*given, mapping="normalized_gaussian"),
    "openTSNE": open_tsne,
    "UMAP, `descent`": lambda *given: ours(*given, method="umap"),
    "umap-learn": umap_learn,
}

if __name__ == "__main__":
    table = []
    for name, rows, metric in (
        ("MNIST", tsne_data.mnist50(), "euclidean"),
        ("Debian", wide_data.vectors(), "cosine"),
    ):
        known, new = split(rows)
        true = NearestNeighbors(n_neighbors=10, metric=metric).fit(known).kneighbors(new)[1]
        for way, function in WAYS.items():
            fitted, placed, seconds = function(known, new, metric)
            recall, on_top = judged(true, fitted, placed)
            table.append([name, way, f"{recall:.3f}", f"{on_top:.1%}", f"{seconds:.2f}"])
    print_table(["data", "placed by", "recall", "on top", "seconds"], table)
