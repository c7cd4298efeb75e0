"""Whole t-SNE fits against openTSNE, tsne-h2pack and manifolds-rs (`pip install ".[benchmark]"`).

Every library gets 2 threads, perplexity 30 and a fresh process, which first fits a few rows so that imports
and compilation are not timed. The peers take 750 steps; manifold runs with its defaults. KL and recall are
computed here in NumPy and numba, against one affinity that openTSNE builds on exact neighbours.

Name some of `mnist10k letter mnist70k` to run only those. A run of all three redraws the plot in docs/.
"""

import os
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
from sklearn.neighbors import NearestNeighbors

from tests.benchmarks.measuring import DOCS, in_new_process, print_table, timed
from tests.benchmarks.tsne_data import letter, mnist50

THREADS = 2
STEPS = 750


def ours(features, steps, effort=1):
    import manifold

    return manifold.TSNE(perplexity=30, effort=effort, random_state=0, n_jobs=THREADS).fit_transform(features)


def open_tsne(features, steps):
    from openTSNE import TSNE

    schedule = {"early_exaggeration_iter": steps // 3, "n_iter": steps - steps // 3}
    return TSNE(perplexity=30, n_jobs=THREADS, random_state=0, **schedule).fit(features)


def h2pack(features, steps, neighbours):
    from tsne_h2pack import TSNE

    options = {"max_iter": max(250, steps), "knn_method": neighbours}
    return TSNE(perplexity=30, n_jobs=THREADS, random_state=0, **options).fit_transform(features)


def manifolds_rs(features, steps, approx):
    import manifolds_rs

    return manifolds_rs.TSNE(perplexity=30.0, n_epochs=steps, approx=approx, seed=0).fit_transform(features)


CONTENDERS = {
    "manifold": (ours, {}),
    "manifold, effort 3": (ours, {"effort": 3}),
    "openTSNE": (open_tsne, {}),
    "tsne-h2pack": (h2pack, {"neighbours": "faiss"}),
    "manifolds-rs, fft_3k": (manifolds_rs, {"approx": "fft_3k"}),
    "manifolds-rs, qd": (manifolds_rs, {"approx": "qd"}),
}


def fit(name, path):
    function, options = CONTENDERS[name]
    # Each library gets the precision that it is quickest with.
    features = np.load(path).astype(np.float32 if function is manifolds_rs else np.float64)
    function(
        features[: 15_000 if function is ours else 1_000],
        6,
        **options | ({"effort": 0.05} if function is ours else {}),
    )
    coordinates, seconds = timed(function, features, STEPS, **options)
    return np.array(coordinates, dtype=np.float64), seconds


@numba.njit(fastmath=True, parallel=True)
def normaliser(x, y):
    total = 0.0
    for i in numba.prange(len(x)):
        for j in range(len(x)):
            total += 1 / (1 + (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2)
    return total - len(x)


class Judge:
    def __init__(self, features):
        from openTSNE.affinity import PerplexityBasedNN
        from openTSNE.nearest_neighbors import PrecomputedNeighbors

        distances, indices = NearestNeighbors(n_neighbors=90, algorithm="brute").fit(features).kneighbors()
        self.nearest = indices[:, :10]
        self.affinity = PerplexityBasedNN(
            perplexity=30, knn_index=PrecomputedNeighbors(indices, distances)
        ).P.tocoo()
        self.affinity.eliminate_zeros()

    def kl(self, points):
        p = self.affinity
        squares = np.square(points[p.row] - points[p.col]).sum(axis=1)
        return p.data @ np.log(p.data * (1 + squares)) + np.log(normaliser(*np.ascontiguousarray(points.T)))

    def recall(self, points):
        found = NearestNeighbors(n_neighbors=10).fit(points).kneighbors(return_distance=False)
        return (found[:, :, None] == self.nearest[:, None, :]).any(axis=2).mean()


def compare(title, features, path):
    np.save(path, features)
    fits = {name: in_new_process(fit, name, path) for name in CONTENDERS}
    judge, unit = Judge(features), fits["manifold"][0][1]
    scores = {name: (seconds, judge.kl(points)) for name, ((points, seconds), _) in fits.items()}
    rows = [
        [
            name,
            f"{seconds:.1f}",
            f"{seconds / unit:.1f}",
            f"{peak:.2f}",
            f"{scores[name][1]:.3f}",
            f"{judge.recall(points):.3f}",
        ]
        for name, ((points, seconds), peak) in fits.items()
    ]
    print_table([title, "seconds", "× ours", "peak GB", "KL", "10-NN recall"], rows)
    print(flush=True)
    return scores


def plot(results):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, (title, scores) in zip(figure.subplots(1, len(results)), results.items(), strict=True):
        for marker, (name, point) in zip("*Pos^v", scores.items(), strict=True):
            axes.plot(*point, marker, markersize=13 if marker == "*" else 8, label=name)
        axes.set(title=title, xscale="log", xlabel="seconds for the whole fit", ylabel="exact KL")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(DOCS / "images/time-against-kl.png", dpi=110)


if __name__ == "__main__":
    os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "RAYON_NUM_THREADS", "NUMBA_NUM_THREADS"], str(THREADS))
    inputs = {
        "mnist10k": ("MNIST, 10,000 × 50", lambda: mnist50()[:10_000]),
        "letter": ("Letter, 20,000 × 16", letter),
        "mnist70k": ("MNIST, 70,000 × 50", mnist50),
    }
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [inputs[name] for name in sys.argv[1:] or inputs]
        results = {title: compare(title, load(), Path(scratch) / "input.npy") for title, load in chosen}
    if len(results) == len(inputs):
        plot(results)
