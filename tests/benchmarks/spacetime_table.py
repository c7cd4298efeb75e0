"""The 54 cells of the space-time paper's Table 1: exact KL, ours beside the paper's.

Name data sets, or rows such as `sne:2` or `snest:3`, to run only those.
"""

import sys
import warnings

import manifold
from tests.benchmarks.measuring import print_table

# Restarts and steps. The paper took the best of 20 to 100 restarts of up to 5,000 steps.
EFFORT = {
    "school": (20, 2_000),
    "nips17": (2, 4_000),
    "nips22": (1, 4_000),
    "grqc": (1, 2_000),
    "w1000": (2, 4_000),
    "w5000": (1, 2_000),
}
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


def cell(data, method, dimensions):
    restarts, steps = EFFORT[data]
    spec = {
        "data": {"name": data},
        "affinity": "uniform_edges" if data == "school" else "association",
        "method": method,
        "dimensions": dimensions,
        "optimizer": {"name": "delta_bar_delta", "max_steps": steps},
        "restarts": restarts,
        "metrics": ["kl"],
    }
    kl = manifold.run(spec).metrics["kl"]
    paper = PAPER[method, dimensions][list(EFFORT).index(data)]
    text = f"{kl:.3f} ({paper:.2f})" if round(kl, 2) <= paper else f"**{kl:.3f}** ({paper:.2f})"
    print(data, method, dimensions, text, file=sys.stderr, flush=True)
    return text


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    columns = [data for data in EFFORT if data in sys.argv] or list(EFFORT)
    rows = [row for row in PAPER if f"{row[0]}:{row[1]}" in sys.argv] or list(PAPER)
    table = [[TITLES[row[0]].format(row[1]), *(cell(data, *row) for data in columns)] for row in rows]
    table.append(["restarts × steps", *("{} × {:,}".format(*EFFORT[data]) for data in columns)])
    print_table(["KL: ours (paper); bold if above", *columns], table)
