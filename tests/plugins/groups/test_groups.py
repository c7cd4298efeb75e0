import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import make_circles, make_moons
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from typer.testing import CliRunner

from manifold.cli import app
from manifold.runtime.threads import using_threads
from manifold_groups import links
from manifold_groups.metric import Groups
from tests.plugins.groups.judging import judged, outcome_of
from tests.support import blobs, run_on


def agreement(labels, findings):
    return adjusted_rand_score(labels, findings.points["group"])


def torn(points):
    """A map that shows the two halves of the data far apart."""
    return points[:, :2] + 50 * (points[:, :1] > np.median(points[:, 0]))


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.normal(size=(600, 5)),
        lambda rng: rng.random((600, 2)),
        lambda rng: rng.lognormal(size=(600, 20)),
        lambda rng: rng.poisson(2, (2_000, 2)).astype(float),
    ],
    ids=["gaussian", "uniform", "skewed", "counts"],
)
def test_a_gap_that_only_the_map_shows_is_not_believed(make):
    points = make(np.random.default_rng(0))
    found = judged(points, torn(points))
    assert found.numbers["groups"] == 1 and (found.points["group"] == 1).all()
    assert found.remarks["groups"].startswith("One group: the data shows no gap")


def test_the_holes_that_chance_leaves_in_a_curve_are_seldom_gaps():
    curves = [np.random.default_rng(seed).random((1_000, 2)) * [1, 0.002] for seed in range(20)]
    assert sum(judged(points, points).numbers["groups"] > 1 for points in curves) <= 1


def test_the_arms_of_skewed_columns_are_not_groups():
    points = np.random.default_rng(0).negative_binomial(0.3, 0.1, (6_000, 24)).astype(float)
    assert run_on(points, metrics=["groups"]).metrics["groups"] == 1


def test_many_groups_that_all_touch_each_other_stay_apart():
    labels = np.arange(4_000) % 24
    points = 4.5 * np.eye(40)[labels] + np.random.default_rng(0).normal(size=(len(labels), 40))
    assert agreement(labels, run_on(points, metrics=["groups"]).findings) > 0.9


@pytest.mark.parametrize("make", [make_moons, lambda *a, **k: make_circles(*a, factor=0.5, **k)])
def test_curved_groups_stay_whole_and_apart(make):
    points, labels = make(600, noise=0.05, random_state=0)
    assert agreement(labels, judged(points, points)) > 0.98


def test_uneven_groups_are_numbered_largest_first():
    labels = np.repeat([0, 1, 2], [15, 900, 80])
    points = 12 * np.eye(3, 6)[labels] + np.random.default_rng(0).normal(size=(len(labels), 6))
    found = judged(points, points[:, :2])
    assert found.points["group"].tolist() == np.array([3, 1, 2])[labels].tolist()
    assert found.tables["groups"]["size"].tolist() == [900, 80, 15]


@pytest.mark.parametrize(
    "form, keys",
    [
        (np.asarray, {"method": "tsne"}),
        (np.asarray, {"method": "classical_mds", "dimensions": 5}),
        (np.asarray, {"method": "kernel_tsne", "train": 60}),
        (sparse.csr_array, {"dissimilarity": "cosine"}),
        (lambda points: squareform(pdist(points)), {"kind": "distances"}),
    ],
)
def test_every_kind_of_run_finds_separated_blobs(form, keys):
    points, labels = blobs(150)
    result = run_on(form(points), metrics=["groups"], **keys)
    assert result.metrics["groups"] == 3 and agreement(labels, result.findings) == 1


def planted(seed, across=0.01):
    return nx.to_scipy_sparse_array(
        nx.planted_partition_graph(4, 60, 0.25, across, seed), range(240), dtype=float
    )


def test_a_planted_partition_is_found_and_a_random_graph_is_one_group():
    result = run_on(planted(0), kind="edges", metrics=["groups"])
    assert agreement(np.arange(240) // 60, result.findings) > 0.95
    for graph in (nx.gnm_random_graph(240, 900, 0), nx.grid_2d_graph(15, 16)):
        edges = nx.to_scipy_sparse_array(graph, dtype=float)
        assert run_on(edges, kind="edges", metrics=["groups"]).metrics["groups"] == 1


def test_groups_may_lie_in_the_weights_alone():
    points, labels = blobs(120)
    found = judged(1 / (1 + squareform(pdist(points))), points[:, :3], kind="similarities")
    assert agreement(labels, found) == 1


def test_small_components_do_not_swell_a_real_group():
    pairs = [sparse.csr_array([[0.0, 1], [1, 0]])] * 6
    edges = sparse.block_diag([planted(0), *pairs], format="csr")
    result = run_on(edges, kind="edges", metrics=["groups"])
    table = result.findings.tables["groups"]
    assert table["size"].tolist() == [60, 60, 60, 60, 12] and table["name"][-1] == "small components"


def test_the_labels_that_shaped_a_map_do_not_make_its_groups_real():
    points = np.random.default_rng(0).normal(size=(200, 4))
    result = run_on(points, labels=(points[:, 0] > 0) * 1, dissimilarity="fisher", metrics=["groups"])
    assert result.metrics["groups"] == 1


def test_a_large_run_reuses_its_affinity_and_finds_the_same(monkeypatch):
    points, labels = blobs(300)
    points[:20] = points[20:40]
    labels[:20] = labels[20:40]
    result = run_on(points)
    monkeypatch.setattr(links, "_SEARCHED_UP_TO", 0)
    monkeypatch.setattr(links, "_search", None)
    assert agreement(labels, Groups().score(result.outcome)) == 1


def test_threads_change_no_bit():
    points = np.random.default_rng(0).normal(size=(2_500, 3)) + 8 * (np.arange(2_500) % 2)[:, None]
    outcome, found = outcome_of(points, points[:, :2]), []
    for count in (1, 3):
        with using_threads(count):
            found.append(Groups().score(outcome).points)
    assert all(np.array_equal(found[0][name], found[1][name]) for name in ("group", "doubt"))


@pytest.mark.parametrize("count", [2, 3, 7, 17])
@pytest.mark.parametrize("kind", ["features", "distances", "edges"])
def test_tiny_data_is_one_group(kind, count):
    points = np.random.default_rng(count).normal(size=(count, 2))
    values = {"features": points, "distances": squareform(pdist(points))}.get(kind)
    values = sparse.csr_array(np.eye(count, k=1)) if values is None else values
    found = judged(values, points, kind=kind)
    assert found.numbers["groups"] == 1 and ("too few" in found.remarks["groups"]) == (count < 16)
    assert (found.points["doubt"] >= 0).all() and (found.points["doubt"] <= 1).all()


@pytest.mark.parametrize("kind", ["features", "distances"])
def test_copies_of_rows_make_no_groups(kind):
    points = np.repeat(np.random.default_rng(0).random((40, 2)), 25, axis=0)
    values = points if kind == "features" else squareform(pdist(points))
    assert judged(values, points, kind=kind).numbers["groups"] == 1


def test_a_far_heap_of_equal_rows_is_a_group():
    points = np.random.default_rng(0).normal(size=(400, 3))
    points[:100] = 30
    assert agreement(np.arange(400) < 100, judged(points, points[:, :2])) == 1


def test_evaluate_writes_the_groups_of_another_map(tmp_path):
    points, labels = blobs(120)
    np.save(tmp_path / "data.npy", points.astype(np.float16))
    np.save(tmp_path / "map.npy", PCA(2).fit_transform(points))
    arguments = [tmp_path / "data.npy", tmp_path / "map.npy", "--out", tmp_path / "out"]
    done = CliRunner().invoke(app, ["evaluate", *map(str, arguments), "--set", "metrics=[groups]"])
    assert done.exit_code == 0, done.output
    assert adjusted_rand_score(labels, pd.read_csv(tmp_path / "out/embedding.csv")["group"]) == 1
    assert pd.read_csv(tmp_path / "out/groups.csv")["size"].tolist() == [40, 40, 40]


def test_a_given_matrix_overrules_equal_features(tmp_path):
    points, labels = blobs(90)
    points[:3] = points[3:6]
    np.save(tmp_path / "given.npy", squareform(pdist(points)))
    given = {"name": "matrix", "path": str(tmp_path / "given.npy")}
    assert agreement(labels, judged(np.eye(2)[np.arange(90) % 2], points, dissimilarity=given)) == 1
