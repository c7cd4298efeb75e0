"""What default t-SNE keeps of data with no structure: the two tables in `manifold_coranking/noise.py`.

Run `python -m tests.benchmarks.groups_noise`, and copy them there when t-SNE's defaults change.
"""

import warnings

import networkx as nx
import numpy as np

import manifold
from manifold_coranking.comparison import Comparison
from manifold_coranking.noise import COLUMNS, DEGREES, ROWS, short_edges
from tests.benchmarks.groups_data import features, graph


def kept(make, rows):
    """The mean of several runs where they are quick, and vary most."""
    metrics = [{"name": "quality", "queries": min(rows, 1_000)}]
    scores = []
    for seed in range(max(1, min(6, 600 // rows))):
        spec = make(np.random.default_rng(seed), rows)
        if spec["data"].is_graph:
            outcome = manifold.run(spec | {"metrics": []}, threads=1).outcome
            scores.append(short_edges(Comparison(outcome.whole, outcome.coordinates), 1_000).mean())
        else:
            scores.append(manifold.run(spec | {"metrics": metrics}, threads=1).metrics["quality"])
    return round(float(np.mean(scores)), 3)


def gaussian(width):
    return features(lambda rng, n: rng.normal(size=(n, width)))


def random_graph(degree):
    return graph(lambda seed, n: nx.gnm_random_graph(n, min(degree, n // 2) * n // 2, seed))


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    for kind, widths in ((gaussian, COLUMNS), (random_graph, DEGREES)):
        print(kind.__name__)
        for width in widths:
            print(f"    {tuple(kept(kind(width), rows) for rows in ROWS)},", flush=True)
