"""Rice's experiments, with the quality against the original data beside the stress.

Name some of: comparison, prototypes, isomap.
"""

import sys
import warnings

import numpy as np

import manifold
from tests.benchmarks.measuring import print_table

SEEDS = range(3)
DIGITS = {"name": "mnist", "classes": [0, 1, 6], "per_class": 50}
DATA = {"swiss roll": {"name": "swissroll", "rows": 300}, "MNIST": DIGITS, "faces": {"name": "faces"}}
VARIANTS = {
    "Euclidean": {"method": "elastic_mds"},
    "starting mixture": {"optimizer": "scg"},
    "linear, no penalty": {"optimizer": {"form": "linear", "drift_penalty": 0}},
    "linear": {"optimizer": {"form": "linear"}},
    "RBF, no penalty": {"optimizer": {"drift_penalty": 0}},
    "RBF": {},
}
COLUMNS = ["stress", "drift", "Q_local", "R_NX area", "1-NN accuracy"]


def scores(data, seeds=SEEDS, **keys):
    """Means over the seeds, as the cells of COLUMNS."""
    metrics = ["coranking", "knn_accuracy"] if data is DIGITS else ["coranking"]
    runs = [
        manifold.run(
            {"data": data, "method": "dictionary_mds", "metrics": metrics, "seed": seed, **keys}
        ).metrics
        for seed in seeds
    ]

    def mean(name, form):
        return format(np.mean([run[name] for run in runs]), form) if name in runs[0] else ""

    stress = "learned_stress" if "learned_stress" in runs[0] else "objective"
    qualities = mean("q_local", ".3f"), mean("r_nx_area", ".3f"), mean("knn_accuracy", ".2f")
    return [mean(stress, ",.1f"), mean("drift", ".2f"), *qualities]


def comparison():
    rows = [
        [name, variant, *scores(data, **keys)]
        for name, data in DATA.items()
        for variant, keys in VARIANTS.items()
    ]
    print_table(["data", "dissimilarity", *COLUMNS], rows)


def prototypes():
    paper = {1.0: "1,509", 0.5: "1,617", 0.33: "1,716", 0.25: "1,751", 0.2: "1,764"}
    rows = []
    for share, stress in paper.items():
        options = {"prototypes": share, "columns": 1.0, "drift_penalty": 0}
        bare = scores(DIGITS, optimizer=options | {"scaled_steps": False})[0]
        rows.append([f"{share:.0%}", stress, bare, *scores(DIGITS, optimizer=options)])
    print_table(["prototypes", "paper's stress", "stress, bare gradient", *COLUMNS], rows)
    rows = [
        [f"{share:.0%}", *scores(DIGITS, optimizer={"columns": share, "drift_penalty": 0})]
        for share in (1.0, 0.2)
    ]
    print_table(["columns", *COLUMNS], rows)


def isomap():
    bases = {
        "Euclidean": "euclidean",
        "linear": {"name": "learned", "form": "linear"},
        "RBF, no penalty": {"name": "learned", "drift_penalty": 0},
        "RBF": "learned",
    }
    rows = [
        [name, *scores(DIGITS, method="isomap", dissimilarity={"base": base, "k": "connected"})[2:]]
        for name, base in bases.items()
    ]
    print_table(["Isomap on", *COLUMNS[2:]], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    for part in sys.argv[1:] or ["comparison", "prototypes", "isomap"]:
        {"comparison": comparison, "prototypes": prototypes, "isomap": isomap}[part]()
