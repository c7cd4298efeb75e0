"""Groups and doubt on real data, on default t-SNE maps: `python -m tests.benchmarks.groups_real`.

PBMC is read from $MANIFOLD_DATA/pbmc68k_reduced, and needs the extra `anndata`.
"""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from scipy.stats import spearmanr
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from sklearn.neighbors import NearestNeighbors

import manifold
from tests.benchmarks.groups_data import GROUPED, labelled
from tests.benchmarks.measuring import print_table

METRICS = ["groups", "pressure", {"name": "quality", "every_row": True}]


def pbmc():
    with h5py.File(Path(os.environ["MANIFOLD_DATA"]) / "pbmc68k_reduced/10x_pbmc68k_reduced.h5ad") as file:
        return {"data": manifold.Dataset(file["obsm"]["X_pca"], labels=file["obs"]["bulk_labels"])}


def specs():
    yield "digits", {"data": {"name": "digits"}}
    yield "PBMC, 700", pbmc()
    mnist = manifold.build(manifold.Source, "mnist").load().subset(slice(10_000))
    yield "MNIST, 10,000", {"data": mnist, "preprocess": [{"name": "pca", "dimensions": 50}]}
    name = "planted partition, 4 blocks, 12 + 4 edges"
    yield "planted partition, 1,500", labelled(GROUPED[name])(np.random.default_rng(0), 1_500)


def best_hdbscan(points, labels):
    """Its index at the usual cluster size of 1% of the rows, and at the best of five. Noise is one class."""
    sizes = [max(5, round(share * len(points))) for share in (0.01, 0.0025, 0.005, 0.02, 0.04)]
    found = [HDBSCAN(size, copy=True).fit_predict(points) for size in sizes]
    scores = [adjusted_rand_score(labels, clusters) for clusters in found]
    return f"{scores[0]:.2f} ({found[0].max() + 1})", f"{max(scores):.2f}"


def found_when_moved(result):
    """1% of the rows are each put beside a random row of another group."""
    rng, outcome, groups = np.random.default_rng(0), result.outcome, result.columns["group"]
    points, moved = outcome.coordinates.copy(), rng.permutation(len(groups))[: max(20, len(groups) // 100)]
    hosts = [rng.choice(np.flatnonzero(groups != groups[row])) for row in moved]
    points[moved] = points[hosts] + rng.normal(size=(len(moved), 2)) * points.std() / 500
    shifted = replace(outcome, state=manifold.State(points), coordinates=points)
    doubt = manifold.build(manifold.Metric, "groups").score(shifted).points["doubt"]
    return f"{roc_auc_score(np.isin(np.arange(len(groups)), moved), doubt):.3f}"


def on_the_untouched_map(result):
    """How the three scores agree, and how well each finds the rows that lie among another label."""
    columns, labels = result.columns, result.data.labels
    nearest = NearestNeighbors(n_neighbors=10).fit(result.embedding).kneighbors(return_distance=False)
    astray = (labels[nearest] == labels[:, None]).mean(axis=1) < 0.2
    scores = columns["doubt"], np.nan_to_num(columns["pressure"]), 1 - np.nan_to_num(columns["quality"])
    agreement = [f"{spearmanr(scores[0], other).statistic:.2f}" for other in scores[1:]]
    finding = [f"{roc_auc_score(astray, score):.2f}" if astray.any() else "" for score in scores]
    return *agreement, int(astray.sum()), *finding


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    groups, doubts = [], []
    for name, spec in specs():
        result = manifold.run(spec | {"metrics": METRICS}, threads=1)
        labels = result.data.labels
        ours = f"{adjusted_rand_score(labels, result.columns['group']):.2f} ({result.metrics['groups']:.0f})"
        groups.append([name, ours, *best_hdbscan(result.embedding, labels)])
        doubts.append([name, found_when_moved(result), *on_the_untouched_map(result)])
    print_table(["Adjusted Rand index (groups)", "groups", "HDBSCAN", "its best"], groups)
    print_table(
        ["", "AUC, moved", "ρ pressure", "ρ 1 − recall", "astray", "AUC doubt", "pressure", "1 − recall"],
        doubts,
    )
