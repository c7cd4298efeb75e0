"""Default maps of few rows beside scikit-learn's TSNE, and what more effort does on trees and stars."""

import warnings

import networkx as nx
import numpy as np
from sklearn.datasets import load_digits
from sklearn.manifold import TSNE, trustworthiness

import manifold
from tests.benchmarks.measuring import print_table
from tests.quality.samples import TABLES

SIZES, EFFORTS = (30, 50, 100, 200, 500), (0.5, 1, 2, 4)


def digits(count, rng):
    return rng.permutation(load_digits().data)[:count]


def hubs_and_leaves():
    graph, hubs = nx.barabasi_albert_graph(3_000, 2, seed=0), np.random.default_rng(0).integers(4, size=3_000)
    graph.add_edges_from(zip(hubs.tolist(), range(3_000, 6_000), strict=True))
    return graph


def scores(make, count, seed):
    rows = make(count, np.random.default_rng(seed))
    models = manifold.TSNE(random_state=seed), TSNE(perplexity=min(30, count - 1), random_state=seed)
    return [trustworthiness(rows, model.fit_transform(rows)) for model in models]


def efforts(graph, method):
    runs = [manifold.run({"data": graph, "method": method, "optimizer": {"effort": e}}) for e in EFFORTS]
    distinct = min(len(np.unique(run.embedding.round(4), axis=0)) for run in runs) / len(graph)
    return [*(f"{run.metrics['objective']:.4f}" for run in runs), f"{distinct:.1%}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    graphs = {
        "ternary tree": nx.balanced_tree(3, 5),
        "random tree": nx.random_labeled_tree(500, seed=0),
        "star": nx.star_graph(300),
        "small star": nx.star_graph(30),
        "hubs and leaves": hubs_and_leaves(),
    }
    print_table(
        ["graph", "method", *(f"effort {effort}" for effort in EFFORTS), "distinct places"],
        [[name, way, *efforts(graph, way)] for name, graph in graphs.items() for way in ("tsne", "snest")],
    )
    table = []
    for make in (TABLES["text"], digits, TABLES["counts"], TABLES["answers"], TABLES["skewed"]):
        means = [np.mean([scores(make, count, seed) for seed in range(3)], axis=0) for count in SIZES]
        table.append([make.__name__, *(f"{ours:.3f} / {theirs:.3f}" for ours, theirs in means)])
    print_table(["ours / scikit-learn's", *(f"{count} rows" for count in SIZES)], table)
