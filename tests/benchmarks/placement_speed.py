"""Placing 58,000 MNIST images in a map of 2,000, against openTSNE's `transform`, on 2 threads.

Both get the same 30 principal components, perplexity 15, and otherwise their defaults.
"""

import numpy as np
from scipy.spatial import KDTree
from sklearn.decomposition import PCA

import manifold
from manifold.runtime.threads import using_threads
from tests.benchmarks.measuring import print_table, timed

TRAIN = 2_000


def split():
    data = manifold.build(manifold.Source, {"name": "mnist", "rows": 60_000}).load()
    order = np.random.default_rng(0).permutation(len(data))
    images, labels = data.values[order].astype(np.float64), data.labels[order]
    values = PCA(30, svd_solver="full").fit(images[:TRAIN]).transform(images)
    return values[:TRAIN], values[TRAIN:], labels[:TRAIN], labels[TRAIN:]


def ours(known, new):
    spec = {"data": known, "method": "kernel_tsne", "affinity": {"perplexity": 15}, "metrics": []}
    result = manifold.run(spec, threads=2)
    with using_threads(2):
        result.model.place(new[:10])
        placement, seconds = timed(result.model.place, new)
    return result.embedding, placement.coordinates, seconds + result.journal.seconds["mapping"]


def peer(known, new):
    import openTSNE

    embedding = openTSNE.TSNE(perplexity=15, n_jobs=2, random_state=0).fit(known)
    return np.asarray(embedding), *timed(embedding.transform, new)


def accuracies(fitted, placed, known_labels, new_labels):
    nearest = KDTree(placed).query(placed, 2)[1]
    other = np.where(nearest[:, 0] == np.arange(len(placed)), nearest[:, 1], nearest[:, 0])
    votes = known_labels[KDTree(fitted).query(placed)[1]], new_labels[other]
    return [f"{100 * np.mean(vote == new_labels):.1f}" for vote in votes]


if __name__ == "__main__":
    known, new, *labels = split()
    rows, times = [], []
    for name, function in (("manifold, fitting the mapping included", ours), ("openTSNE", peer)):
        fitted, placed, seconds = function(known, new)
        rows.append([name, f"{seconds:.2f}", *accuracies(fitted, placed, *labels)])
        times.append(seconds)
    print_table(["", "seconds", "test accuracy", "test among test"], rows)
    print(f"{times[1] / times[0]:.0f} times faster.")
