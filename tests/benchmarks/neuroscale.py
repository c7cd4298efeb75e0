"""What the network costs: free points against shadow targets, on the split of specs/neuroscale_digits.yaml."""

import warnings

import numpy as np

import manifold
from tests.benchmarks.measuring import print_table

SEEDS = range(5)
SPEC = {"data": {"name": "digits"}, "train": 1_000, "mapping": "rbf", "metrics": ["knn_accuracy"]}
VARIANTS = {
    "Sammon, free points": {"method": "sammon"},
    "Sammon, shadow targets": {"method": "neuroscale"},
    "the same, `inner: bold_driver`": {"method": "neuroscale", "optimizer": {"inner": "bold_driver"}},
    "t-SNE, free points": {"method": "tsne"},
    "t-SNE, shadow targets": {"method": "neuroscale", "objective": "kl"},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    rows = []
    for name, keys in VARIANTS.items():
        found = []
        for seed in SEEDS:
            result = manifold.run(SPEC | keys | {"seed": seed})
            scores = (result.metrics[key] for key in ("objective", "knn_accuracy_train", "knn_accuracy_test"))
            found.append([result.outcome.state.step, *scores])
        steps, objective, train, test = np.mean(found, axis=0)
        rows.append([name, f"{steps:,.0f}", f"{objective:.4f}", f"{train:.3f}", f"{test:.3f}"])
    print_table(["", "steps", "objective", "train accuracy", "test accuracy"], rows)
