"""15 neighbours beside pynndescent and faiss, and whole fits of wide rows and of a large graph.

Name some of `large tfidf cityblock correlation jaccard whole graph` to run only those.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances

import manifold
from manifold.runtime.threads import using_threads
from tests.benchmarks import wide_data
from tests.benchmarks.measuring import in_new_process, peak_gigabytes, print_table, timed
from tests.benchmarks.tsne_data import mnist50
from tests.support import setup_of

K = 15
MEASURES = {
    "correlation": {"name": "scipy", "metric": "correlation"},
    "jaccard": {"name": "scipy", "metric": "jaccard"},
}


def found_by(library, rows, measure):
    if library == "manifold":
        with using_threads(None):
            return (
                setup_of(rows, dissimilarity=MEASURES.get(measure, measure))
                .problem.distances.neighbours(K)
                .indices
            )
    if library == "pynndescent":
        from pynndescent import NNDescent

        return NNDescent(rows, measure.replace("cityblock", "manhattan"), n_neighbors=K + 1).neighbor_graph[0]
    import faiss

    index, units = faiss.IndexHNSWFlat(rows.shape[1], 32), rows / np.linalg.norm(rows, axis=1)[:, None]
    index.add(units)
    return index.search(units, K + 1)[1]


def searches(library, paths, measure):
    warnings.simplefilter("ignore")
    tables = [sparse.load_npz(path) if path.suffix == ".npz" else np.load(path) for path in paths]
    found_by(library, tables[0][:6_000], measure)
    return [timed(found_by, library, rows, measure) for rows in tables]


def distances_of_a_sample(rows, measure):
    sample = np.random.default_rng(1).permutation(rows.shape[0])[:500]
    if measure == "jaccard":
        common, sizes = (rows[sample] @ rows.T).toarray(), np.diff(rows.indptr)
        distances = 1 - common / (sizes[sample, None] + sizes - common)
    elif measure == "correlation":
        return distances_of_a_sample(rows - rows.mean(axis=1, keepdims=True), "cosine")
    else:
        distances = pairwise_distances(rows[sample], rows, metric=measure, n_jobs=2)
    distances[np.arange(len(sample)), sample] = np.inf
    return sample, distances


def race(title, tables, measure, libraries):
    """One as near as the 15th true neighbour counts as found."""
    with tempfile.TemporaryDirectory() as scratch:
        paths = [
            Path(scratch) / f"{turn}.{'npz' if sparse.issparse(rows) else 'npy'}"
            for turn, rows in enumerate(tables)
        ]
        for path, rows in zip(paths, tables, strict=True):
            (sparse.save_npz if sparse.issparse(rows) else np.save)(path, rows)
        runs = {library: in_new_process(searches, library, paths, measure) for library in libraries}
    lines = {library: [title, library] for library in libraries}
    for turn, rows in enumerate(tables):
        sample, distances = distances_of_a_sample(rows, measure)
        limits = np.partition(distances, K - 1)[:, K - 1, None] * (1 + 1e-5) + 1e-6
        for library, (results, _) in runs.items():
            found = results[turn][0][sample]
            hits = (np.take_along_axis(distances, found.astype(int), axis=1) <= limits) & (found >= 0)
            lines[library].append(
                f"{results[turn][1]:.1f} s, {np.minimum(hits.sum(axis=1), K).mean() / K:.3f}"
            )
    header = ["input", "library", *(f"{rows.shape[0]:,} rows" for rows in tables), "growth", "peak GB"]
    print_table(
        header,
        [[*lines[name], f"{run[1][1] / run[0][1]:.1f}", f"{peak:.2f}"] for name, (run, peak) in runs.items()],
    )


def fit(path, keys):
    """Seconds, the objective, and the gigabytes added to the peak that loading and a warm-up left."""
    warnings.simplefilter("ignore")
    rows = np.load(path)
    manifold.run(
        {
            "dissimilarity": keys.get("dissimilarity", "euclidean"),
            "method": keys.get("method"),
            "data": rows[:6_000],
            "optimizer": {"max_steps": 12},
        }
    )
    before = peak_gigabytes()
    result, seconds = timed(manifold.run, {"data": rows} | keys)
    return seconds, result.metrics["objective"], peak_gigabytes() - before


def fits(cases):
    """The short first case runs before and after the second, as a shared machine's speed drifts."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, (rows, _) in cases.items():
            np.save(Path(scratch) / f"{name}.npy", rows)
        short, long = cases
        runs = [
            in_new_process(fit, Path(scratch) / f"{name}.npy", cases[name][1])[0]
            for name in (short, long, short)
        ]
    found = {short: np.mean(runs[::2], axis=0), long: runs[1]}
    rows = [
        [name, f"{s:.1f}", f"{s / found[short][0]:.1f}", f"{kl:.3f}", f"{gb:.2f}"]
        for name, (s, kl, gb) in found.items()
    ]
    print_table(["whole fit", "seconds", "ratio", "KL", "added GB"], rows)


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["large", "tfidf", "cityblock", "correlation", "jaccard", "whole", "graph"]
    pair = ["manifold", "pynndescent"]
    for name in wanted:
        if name == "large":
            race(
                "vectors, cosine",
                [wide_data.vectors(), wide_data.vectors(8)],
                "cosine",
                [*pair, "faiss HNSW"],
            )
        elif name == "tfidf":
            race("TF-IDF, cosine", [wide_data.tfidf(), wide_data.tfidf(4)], "cosine", pair)
        elif name == "jaccard":
            race(
                "words, jaccard",
                [(wide_data.tfidf(copies) > 0).astype(np.float32) for copies in (1, 4)],
                name,
                pair,
            )
        elif name == "whole":
            keys = {"dissimilarity": "cosine"}
            fits(
                {
                    "Debian, 30,000": (wide_data.vectors(), keys),
                    "enlarged to 240,000": (wide_data.vectors(8), keys),
                }
            )
        elif name == "graph":
            rows, graph = mnist50(), {"path": wide_data.debian("depends.tsv.gz"), "kind": "edges"}
            fits(
                {
                    "t-SNE of MNIST, 70,000 × 50": (rows, {}),
                    "snest of 58,085 packages": (rows, {"data": graph, "method": "snest"}),
                }
            )
        else:
            race(f"vectors, {name}", [wide_data.vectors(), wide_data.vectors(4)], name, pair)
