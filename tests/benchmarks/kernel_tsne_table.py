"""Table 2 of the kernel t-SNE paper over 5 seeds, and its figure 1: the mapping after other methods.

Name some of: table, methods, mappings.
"""

import sys
import warnings
from functools import cache

import numpy as np
from scipy.spatial import KDTree

import manifold
from tests.benchmarks.measuring import print_table

SEEDS = range(5)
PCA = [{"name": "pca", "dimensions": 30}]
SETS = {
    "letter": {"train": 2_000},
    "mnist": {"train": 2_000, "preprocess": PCA},
    "usps": {"train": 1_000, "preprocess": PCA},
}
VARIANTS = {
    "kernel t-SNE": {"method": "kernel_tsne"},
    "Fisher": {"method": "fisher_kernel_tsne"},
    "per-point widths": {"method": "kernel_tsne", "mapping": {"bandwidths": "per_point", "ridge": 0}},
}
PAPER = {
    "kernel t-SNE": {"letter": "84.1 / 80.1", "mnist": "90.7 / 85.8", "usps": "90.5 / 84.8"},
    "Fisher": {"letter": "85.5 / 80.4", "mnist": "91.1 / 86.3", "usps": "96.6 / 87.4"},
}
PROTOCOLS = ["knn_accuracy_train", "knn_accuracy_test", "knn_accuracy_test_loo"]


@cache
def load(name):
    return manifold.build(
        manifold.Source, {"name": name} | ({"rows": 60_000} if name == "mnist" else {})
    ).load()


def run(name, seed, **keys):
    spec = {"data": load(name), "affinity": {"perplexity": 15}, "metrics": ["knn_accuracy"], "seed": seed}
    return manifold.run(spec | SETS[name] | keys)


def table():
    rows = []
    for name in SETS:
        for variant, keys in VARIANTS.items():
            scores, widths = [], set()
            for seed in SEEDS:
                result = run(name, seed, **keys)
                scores.append([100 * result.metrics[protocol] for protocol in PROTOCOLS])
                widths.add(float(result.model.fitted["width"]))
            cells = [f"{column.mean():.1f} ± {column.std(ddof=1):.1f}" for column in np.array(scores).T]
            worst, paper = f"{min(score[1] for score in scores):.1f}", PAPER.get(variant, {}).get(name, "")
            rows.append([name, variant, paper, *cells, worst, ", ".join(map(str, sorted(widths)))])
    header = [
        "data",
        "method",
        "paper, train / test",
        "train",
        "test",
        "test among test",
        "worst test",
        "widths",
    ]
    print_table(header, rows)


def methods():
    metrics = [{"name": "coranking", "split": split, "queries": 1_000} for split in ("train", "test")]
    rows = []
    for method in ("tsne", "isomap", "lle", "mvu"):
        found = run("usps", 0, method=method, metrics=[*metrics, "knn_accuracy"]).metrics
        areas = (f"{found[f'r_nx_area_{split}']:.2f}" for split in ("train", "test"))
        rows.append([f"`{method}`", *(f"{100 * found[protocol]:.1f}" for protocol in PROTOCOLS), *areas])
    print_table(["method", "train", "test", "test among test", "R_NX area, train", "R_NX area, test"], rows)


def mappings():
    variants = {
        "`normalized_gaussian`": {"method": "kernel_tsne"},
        "the same, `width: 0.28`": {"method": "kernel_tsne", "mapping": {"width": 0.28}},
        "`rbf`": {"method": "tsne", "mapping": "rbf"},
        "`rbf` by shadow targets": {"method": "neuroscale", "objective": "kl"},
        "`affine_mixture`": {"method": "tsne", "mapping": "affine_mixture"},
        "`linear`": {"method": "tsne", "mapping": "linear"},
    }
    rows = []
    for variant, keys in variants.items():
        results = [run("usps", seed, **keys) for seed in SEEDS]
        scores = [[100 * result.metrics[protocol] for protocol in PROTOCOLS[1:]] for result in results]
        cells = [f"{score:.1f}" for score in np.mean(scores, axis=0)]
        rows.append([variant, *cells, f"{np.mean([stacked(result) for result in results]):.0%}"])
    print_table(["mapping", "test", "test among test", "on a training point"], rows)


def stacked(result):
    """The share of test rows within a tenth of the training points' median spacing from one of those."""
    is_train = result.columns["split"] == "train"
    tree = KDTree(result.embedding[is_train])
    spacing = np.median(tree.query(tree.data, 2)[0][:, 1])
    return np.mean(tree.query(result.embedding[~is_train])[0] < spacing / 10)


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    parts = {"table": table, "methods": methods, "mappings": mappings}
    for part in sys.argv[1:] or parts:
        parts[part]()
