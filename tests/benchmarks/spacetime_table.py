"""The 54 cells of the space-time paper's Table 1: exact KL, ours beside the paper's.

Name data sets, or rows such as `sne:2` or `snest:3`, to run only those. With `--keep FILE`, finished cells
are stored there and not run again.
"""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path

import manifold
from tests.benchmarks.measuring import print_table

# Restarts and steps of delta-bar-delta. The paper took the best of 20 to 100 restarts of up to 5,000 steps.
EFFORT = {
    "school": (10, 2_000),
    "nips17": (1, 4_000),
    "nips22": (1, 4_000),
    "grqc": (1, 2_000),
    "w1000": (1, 4_000),
    "w5000": (1, 2_000),
}
MORE_EFFORT = {
    ("school", "snest", 3): (3, 10_000),
    ("grqc", "tsne", 4): (1, 10_000),
    ("w5000", "snest", 1): (1, 5_000),
}
# The SNE rows follow the minimum with L-BFGS as the repulsion rises, and then run until they converge.
HOMOTOPY = {"name": "homotopy", "stage_steps": 10}
SNE_RESTARTS = {"school": 10, "nips17": 3, "nips22": 3, "grqc": 1, "w1000": 3, "w5000": 1}
PAPER = {
    ("sne", 2): (0.52, 1.88, 2.98, 3.19, 3.67, 4.93),
    ("sne", 3): (0.36, 0.85, 1.79, 1.82, 3.20, 4.42),
    ("sne", 4): (0.19, 0.35, 1.01, 1.03, 2.76, 3.93),
    ("tsne", 2): (0.61, 0.88, 1.29, 1.24, 2.15, 3.00),
    ("tsne", 3): (0.58, 0.85, 1.23, 1.14, 2.00, 2.79),
    ("tsne", 4): (0.58, 0.84, 1.22, 1.11, 1.96, 2.74),
    ("snest", 1): (0.43, 0.91, 1.62, 2.34, 2.59, 3.64),
    ("snest", 2): (0.31, 0.60, 0.97, 1.00, 1.92, 2.57),
    ("snest", 3): (0.29, 0.54, 0.93, 0.88, 1.79, 2.39),
}
TITLES = {"sne": "SNE {}", "tsne": "t-SNE {}", "snest": "space-time {}+1"}


def spec_of(data, method, dimensions):
    restarts, steps = MORE_EFFORT.get((data, method, dimensions), EFFORT[data])
    return {
        "data": {"name": data},
        "affinity": "uniform_edges" if data == "school" else "association",
        "method": method,
        "dimensions": dimensions,
        "optimizer": HOMOTOPY if method == "sne" else {"name": "delta_bar_delta", "max_steps": steps},
        "restarts": SNE_RESTARTS[data] if method == "sne" else restarts,
        "metrics": ["kl"],
    }


def measured(spec, store):
    """The KL, the steps of the longest restart, and the processor's seconds."""
    key, kept = json.dumps(spec), json.loads(store.read_text()) if store and store.exists() else {}
    if key not in kept:
        start, result = time.process_time(), manifold.run(spec, threads=1)
        steps = max(row["step"] for row in result.history)
        kept[key] = result.metrics["kl"], steps, time.process_time() - start
        if store:
            store.write_text(json.dumps(kept))
    return kept[key]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    row_names = {f"{method}:{dimensions}": (method, dimensions) for method, dimensions in PAPER}
    if unknown := set(options.only) - {*EFFORT, *row_names}:
        parser.error(f"no data set or row is called {unknown.pop()}")
    columns = [data for data in EFFORT if data in options.only] or list(EFFORT)
    rows = [row for name, row in row_names.items() if name in options.only] or list(PAPER)

    results, efforts, total = [], [], 0.0
    for method, dimensions in rows:
        results.append([TITLES[method].format(dimensions)])
        efforts.append(results[-1].copy())
        for data in columns:
            spec, paper = (
                spec_of(data, method, dimensions),
                PAPER[method, dimensions][list(EFFORT).index(data)],
            )
            kl, steps, seconds = measured(spec, options.keep)
            results[-1].append(
                f"{kl:.3f} ({paper:.2f})" if round(kl, 2) <= paper else f"**{kl:.3f}** ({paper:.2f})"
            )
            efforts[-1].append(f"{spec['restarts']} × {steps:,}")
            total += seconds
            print(data, method, dimensions, results[-1][-1], f"{seconds:.0f} s", file=sys.stderr, flush=True)
    print_table(["KL: ours (paper); bold if above", *columns], results)
    print()
    print_table(["restarts × most steps", *columns], efforts)
    print(f"\n{total:.0f} s on one thread")


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    main()
