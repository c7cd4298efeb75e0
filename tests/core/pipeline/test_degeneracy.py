"""Points that merge must part again, and a map that stays degenerate says so."""

import networkx as nx
import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.manifold import TSNE, trustworthiness

import manifold
from tests.support import blobs, neighbours_kept, run_on

DIGITS = load_digits().data
TOPICS = 0.25 * np.random.default_rng(0).normal(size=(20, 384))[np.arange(300) % 20]
TOPICS += np.random.default_rng(1).normal(size=TOPICS.shape)


def hubs(size):
    graph, rng = nx.barabasi_albert_graph(size, 2, seed=0), np.random.default_rng(0)
    graph.add_edges_from((int(rng.integers(4)), leaf) for leaf in range(size, 2 * size))
    return graph


GRAPHS = {"tree": nx.balanced_tree(3, 4), "star": nx.star_graph(100), "hubs": hubs(150)}


def complaints(result):
    return [warning for warning in result.journal.warnings if "degenerate" in warning]


@pytest.mark.parametrize("rows", [DIGITS[:50], DIGITS[200:290], TOPICS[:40], TOPICS], ids=len)
def test_a_small_map_is_as_trustworthy_as_scikit_learns(rows):
    theirs = TSNE(
        perplexity=min(30, len(rows) / 3), method="exact", max_iter=500, random_state=0
    ).fit_transform(rows)
    result = run_on(rows)
    assert trustworthiness(rows, result.embedding) > trustworthiness(rows, theirs) - 0.03
    assert not complaints(result)


@pytest.mark.parametrize("dimensions", [1, 3, 5])
@pytest.mark.parametrize("kernel", ["student", "gaussian", "spacetime"])
@pytest.mark.parametrize(
    "optimizer",
    ["delta_bar_delta", {"schedule": "paper", "max_steps": 600, "learning_rate": 10}, "lbfgs", "scg"],
    ids=str,
)
def test_a_start_on_one_spot_opens_in_every_axis(optimizer, kernel, dimensions):
    rows, keys = DIGITS[:70], {"optimizer": optimizer, "kernel": kernel, "dimensions": dimensions}
    result = run_on(rows, init={"name": "array", "coordinates": np.zeros((70, dimensions))}, **keys)
    space = result.embedding[:, :dimensions]
    spreads = np.linalg.svd(space - space.mean(axis=0), compute_uv=False)
    assert spreads[-1] > 0.01 * spreads[0] and len(np.unique(space, axis=0)) == 70
    principal = run_on(rows, method="classical_mds", dimensions=dimensions).embedding
    assert neighbours_kept(rows, space, 5) > neighbours_kept(rows, principal, 5) - 0.1


@pytest.mark.parametrize("method", ["tsne", "sne", "mds"])
def test_a_start_on_a_line_gives_as_good_a_map_as_a_random_one(method):
    line = np.column_stack([1e-4 * np.random.default_rng(0).normal(size=120), np.zeros(120)])
    flat = run_on(DIGITS[:120], method=method, init={"name": "array", "coordinates": line})
    assert (
        flat.metrics["objective"]
        < 1.15 * run_on(DIGITS[:120], method=method, init="random").metrics["objective"]
    )


@pytest.mark.parametrize("method", ["tsne", "snest"])
@pytest.mark.parametrize("name", GRAPHS)
def test_nodes_get_distinct_places_and_effort_pays(name, method):
    spec = {"data": GRAPHS[name], "method": method, "metrics": []}
    quick, slow = (manifold.run(spec | {"optimizer": {"effort": effort}}) for effort in (0.15, 1))
    assert len(np.unique(slow.embedding.round(4), axis=0)) >= 0.99 * len(GRAPHS[name])
    assert slow.metrics["objective"] <= quick.metrics["objective"] + 1e-4


@pytest.mark.parametrize("method", ["tsne", "snest"])
@pytest.mark.parametrize("seed", range(3))
def test_each_doubling_of_effort_refines_the_same_layout_of_a_tree(method, seed):
    spec = {"data": nx.random_labeled_tree(100, seed=1), "method": method, "seed": seed, "metrics": []}
    runs = [manifold.run(spec | {"optimizer": {"max_steps": 400, "effort": effort}}) for effort in (1, 2, 4)]
    assert runs[0].history[190] == runs[1].history[190] == runs[2].history[190]
    assert (np.diff([run.metrics["objective"] for run in runs]) < 0).all()


class Lands(manifold.Optimizer):
    needs = ()
    shape: str

    def steps(self, problem, loss, state):
        points = np.random.default_rng(0).normal(size=problem.shape)
        maps = {"spot": 0 * points, "line": points[:, [0, 0]], "heaps": points[np.arange(len(points)) % 9]}
        yield manifold.State(maps[self.shape], 1, stopped="landed")


@pytest.mark.parametrize(
    ("shape", "words"),
    [("spot", "on one spot (spread"), ("line", "spans 1 of its 2"), ("heaps", "90 of 90 rows")],
)
def test_a_degenerate_map_is_reported(shape, words):
    [complaint] = complaints(run_on(blobs()[0], method="mds", optimizer=Lands(shape=shape)))
    assert words in complaint


def test_copies_of_a_row_may_share_a_spot():
    result = run_on(np.repeat(blobs(30)[0], 3, axis=0), method="mds")
    assert not complaints(result)
    assert np.allclose(result.embedding[::3], result.embedding[1::3], atol=1e-6)
