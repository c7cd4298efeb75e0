"""Placing 20,000 rows in a map of 5,000, beside openTSNE's `transform`, on all cores and at all defaults.

Recall is the share of a new row's 10 nearest training rows that are its 10 nearest in the map. A row is "on top"
if it lies within a tenth of the median spacing of a training point. The machine drifts, so all take seven
turns in rotation. Times are medians, and ours include fitting the mapping.
"""

import numpy as np
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

import manifold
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


def ours(known, metric, **keys):
    """The map, the function that places rows, and the seconds that it took to make that function."""
    spec = {"data": known, "dissimilarity": metric, "mapping": {}, "metrics": []} | keys
    manifold.run(spec | {"data": known[:300]})
    result = manifold.run(spec)
    return (
        result.embedding,
        lambda rows: result.model.place(rows).coordinates,
        result.journal.seconds["mapping"],
    )


def open_tsne(known, metric):
    import openTSNE

    embedding = openTSNE.TSNE(metric=metric, n_jobs=-1, random_state=0).fit(known)
    return np.asarray(embedding), embedding.transform, 0


def umap_learn(known, metric):
    import umap

    fitted = umap.UMAP(metric=metric).fit(known)
    return fitted.embedding_, fitted.transform, 0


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
        fits = {way: function(known, metric) for way, function in WAYS.items()}
        turns = [{way: timed(fits[way][1], new) for way in WAYS} for _ in range(7)]
        for way, (fitted, _, making) in fits.items():
            seconds = making + np.median([turn[way][1] for turn in turns])
            recall, on_top = judged(true, fitted, turns[0][way][0])
            table.append([name, way, f"{recall:.3f}", f"{on_top:.1%}", f"{seconds:.2f}"])
    print_table(["data", "placed by", "recall", "on top", "seconds"], table)
