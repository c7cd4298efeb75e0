"""The trust line, against t-SNE's maps of data with and without structure."""

import re

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import manifold
from manifold_coranking.comparison import Comparison
from manifold_coranking.noise import short_edges
from tests.support import run_on, setup_of


def noise(count, width):
    return np.random.default_rng(1).normal(size=(count, width))


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (noise(250, 5), "features"),
        (noise(150, 60), "features"),
        (squareform(pdist(noise(200, 4))), "distances"),
        (nx.to_scipy_sparse_array(nx.gnm_random_graph(200, 600, 1), dtype=float), "edges"),
    ],
)
def test_noise_is_not_praised_and_scores_what_the_line_says(values, kind):
    result = run_on(values, kind=kind, metrics=["quality"])
    line = result.findings.remarks["trust"]
    assert "no sign of structure" in line and "`groups`" in line
    expected = int(re.search(r"t-SNE keeps (\d+)%", line)[1]) / 100
    edges = re.search(r"(\d+)% of a node's edges", line)
    assert (kind == "edges") == bool(edges)
    assert (int(edges[1]) / 100 if edges else result.metrics["quality"]) == pytest.approx(expected, abs=0.05)


def test_structure_is_told_from_noise():
    sheet = np.sin(noise(250, 2) @ np.random.default_rng(2).normal(size=(2, 20)) / 2)
    assert "well above" in run_on(sheet, metrics=["quality"]).findings.remarks["trust"]
    assert "well above" in manifold.run({"data": {"name": "lesmis"}}).findings.remarks["trust"]


def test_a_map_of_more_axes_is_not_held_against_flat_ones():
    result = run_on(noise(100, 5), method="classical_mds", dimensions=4, metrics=["quality"])
    assert "in noise of this size" not in result.findings.remarks["trust"]


def test_short_edges_are_those_to_the_nearest_points():
    edges = nx.to_scipy_sparse_array(nx.gnm_random_graph(60, 100, 0), dtype=float)
    points, linked = noise(60, 2), edges.toarray() > 0
    degrees, ranks = linked.sum(axis=1), squareform(pdist(points)).argsort(axis=1).argsort(axis=1)
    expected = (linked & (ranks <= degrees[:, None])).sum(axis=1)[degrees > 0] / degrees[degrees > 0]
    found = short_edges(Comparison(setup_of(edges, kind="edges").problem, points))
    assert expected.any() and sorted(found) == pytest.approx(sorted(expected))
