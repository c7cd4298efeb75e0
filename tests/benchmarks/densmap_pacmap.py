"""densmap and pacmap beside their libraries, in one process and on the same rows; and the two mixes in specs/.

    python -m tests.benchmarks.densmap_pacmap [densmap | pacmap | fisher | pressure ...] [--rows N] [--seeds N]

Times are the CPU seconds of whole fits on one thread, after a warm-up that compiles. It needs the packages
umap-learn and pacmap, and $MANIFOLD_DATA.
"""

import argparse
import os
import sys
import time
import warnings
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import yaml
from sklearn.decomposition import PCA
from sklearn.neighbors import NearestNeighbors
from threadpoolctl import threadpool_limits

import manifold
from manifold_umap.density import log_radii
from tests.benchmarks.measuring import DOCS, print_table
from tests.support import setup_of

TOLERANCE = 0.02


def mnist(count):
    data = manifold.build(manifold.Source, "mnist").load().subset(slice(count))
    return PCA(50, random_state=0).fit_transform(data.values / 255).astype(np.float32), data.labels


def debian(count):
    folder = Path(os.environ["MANIFOLD_DATA"]) / "debian"
    sections = pd.read_csv(folder / "packages.tsv.gz", sep="\t", quoting=3)["section"]
    rows = np.sort(np.random.default_rng(0).choice(len(sections), count, replace=False))
    return np.load(folder / "vectors.npy")[rows].astype(np.float32), sections.to_numpy()[rows]


def umap_learn(values, seed):
    from umap import UMAP

    return UMAP(densmap=True, random_state=seed).fit_transform(values)


def pacmap(values, seed):
    from pacmap import PaCMAP

    return PaCMAP(random_state=seed).fit_transform(values.copy())


# The pacmap package takes 100 principal components of wider data unasked, so the like of it is the second case.
CASES = {
    "densmap": [(umap_learn, mnist, {}), (umap_learn, debian, {})],
    "pacmap": [(pacmap, mnist, {}), (pacmap, debian, {"preprocess": [{"name": "pca", "dimensions": 100}]})],
}


def nearest(points):
    return NearestNeighbors(n_neighbors=10).fit(points).kneighbors(return_distance=False)


def scores(values, labels, points):
    """Recall of 10 neighbours, 10-NN accuracy, and the correlation of log radii."""
    found, classes = nearest(points), pd.factorize(labels)[0]
    votes = [np.bincount(row).argmax() for row in classes[found]]
    radii = [log_radii(setup_of(each.astype(float)).problem) for each in (values, points)]
    recall = (found[:, :, None] == nearest(values)[:, None]).sum() / found.size
    return recall, np.mean(votes == classes), np.corrcoef(radii)[0, 1]


def measured(fit, values, labels, seeds):
    def once(seed):
        start = time.process_time()
        points = fit(values, seed)
        seconds = time.process_time() - start
        return *scores(values, labels, points), seconds

    return np.mean([once(seed) for seed in range(seeds)], axis=0)


def against_library(method, rows, seeds):
    table, warm = [], False
    for library, data, keys in CASES[method]:
        values, labels = data(rows)

        def ours(values, seed, keys=keys):
            return manifold.run(
                {"data": values, "method": method, "seed": seed, "metrics": []} | keys, threads=1
            ).embedding

        ours(values, 0)
        if not warm:  # on enough rows for umap-learn to compile its approximate search
            warm = library(values[:4_200], 0) is not None
        mine, theirs = (measured(fit, values, labels, seeds) for fit in (ours, library))
        judged = slice(3 if method == "densmap" else 2)
        held = (mine[judged] >= theirs[judged] - TOLERANCE).all() and mine[3] <= theirs[3]
        cells = [
            f"{a:.{digits}f} / {b:.{digits}f}"
            for a, b, digits in zip(mine, theirs, (3, 3, 3, 1), strict=True)
        ]
        table.append([method, data.__name__, *cells, "yes" if held else "**no**"])
    print_table(["method", "data", "recall", "accuracy", "density correlation", "seconds", "holds"], table)
    return all(row[-1] == "yes" for row in table)


def mix(name, plain, columns, seeds):
    """A shipped spec, and the same with the keys in `plain`."""
    spec, table = yaml.safe_load((DOCS.parent / f"specs/umap_{name}.yaml").read_text()), []
    for title, keys in (("plain", plain), (name, {})):
        runs = []
        for seed in range(seeds):
            start = time.process_time()
            metrics = manifold.run(spec | keys | {"seed": seed}, threads=1).metrics
            runs.append([*(metrics[column] for column in columns), time.process_time() - start])
        table.append([title, *(f"{value:.3f}" for value in np.mean(runs, axis=0))])
    print_table(["UMAP", *columns, "seconds"], table)


MIXES = {
    "fisher": ({"dissimilarity": "euclidean"}, ["knn_accuracy_test", "knn_accuracy_train", "quality"]),
    "pressure": ({"optimizer": "adam"}, ["objective", "pressured_fraction", "quality", "knn_accuracy"]),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES | MIXES))
    parser.add_argument("--rows", type=int, default=6_000)
    parser.add_argument("--seeds", type=int, default=1)
    chosen, held = parser.parse_args(), True
    warnings.simplefilter("ignore")
    numba.set_num_threads(1)
    for name in chosen.names or CASES | MIXES:
        with threadpool_limits(1):
            if name in MIXES:
                mix(name, *MIXES[name], chosen.seeds)
            else:
                held &= against_library(name, chosen.rows, chosen.seeds)
    sys.exit(not held)


if __name__ == "__main__":
    main()
