"""A row counts as that many copies. Pairs among the copies of one row are left out."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import manifold
from tests.support import blobs, finite_differences, neighbours_kept, relative_error, setup_of

VALUES, LABELS = blobs(24, width=4)
VALUES /= 3
COPIES = np.random.default_rng(0).integers(1, 4, len(VALUES))
OWNERS = np.repeat(np.arange(len(VALUES)), COPIES)
OTHERS = OWNERS[:, None] != OWNERS
DISTANCES = np.where(OTHERS, cdist(VALUES[OWNERS], VALUES[OWNERS]), np.inf)
PLACES = np.random.default_rng(1).normal(size=(len(VALUES), 2))
DOUBLE = {"precision": "double"}


def weighted(values, weights, **keys):
    return setup_of(values, data=manifold.Dataset(values, row_weights=weights), **keys)


def run(values, weights, **keys):
    return manifold.run({"data": {"values": values, "row_weight": weights}, "metrics": [], **keys})


def nearest_only(k):
    distances = DISTANCES.copy()
    np.put_along_axis(distances, np.argsort(DISTANCES, axis=1, kind="stable")[:, k:], np.inf, axis=1)
    return distances


def probabilities(perplexity, k):
    def row(distances):
        def shares(log_beta):
            terms = np.exp(-np.exp(log_beta) * (distances**2 - distances.min() ** 2))
            return terms / terms.sum()

        def excess(log_beta):
            return -shares(log_beta) @ np.log(shares(log_beta) + 1e-300) - np.log(perplexity)

        return shares(optimize.brentq(excess, -20, 10))

    p = np.array([row(each) for each in nearest_only(k)])
    return (p + p.T) / (2 * len(p))


def squares(places):
    return cdist(places[OWNERS], places[OWNERS], "sqeuclidean")


def divergence(p, places):
    k = OTHERS / (1 + squares(places))
    return np.sum(p[p > 0] * np.log(p[p > 0] * k.sum() / k[p > 0]))


def assert_same_loss(loss, function, value=True):
    found = loss.evaluate(PLACES)
    assert relative_error(found.gradient, finite_differences(function, PLACES)) < 1e-5
    assert not value or found.value == pytest.approx(function(PLACES), rel=1e-5)


@pytest.mark.parametrize("k", [len(OWNERS) - 1, 13])
def test_tsne_is_that_of_the_repeated_table(k):
    loss = weighted(VALUES, COPIES, affinity={"perplexity": 6, "neighbours": k}, objective=DOUBLE).bind()
    p = probabilities(6, k)
    # Where a neighbourhood ends within a row's copies, the table favours some of them. That adds a constant.
    assert_same_loss(loss, lambda places: divergence(p, places), value=k > 13)


def test_umap_is_that_of_the_repeated_table():
    k = len(OWNERS)
    setup = weighted(
        VALUES, COPIES, method="umap", affinity={"neighbours": k}, kernel="student", objective=DOUBLE
    )

    def row(distances):
        gaps = distances - distances.min()
        return np.exp(
            -gaps / optimize.brentq(lambda width: np.exp(-gaps / width).sum() - np.log2(k), 1e-4, 99)
        )

    directed = np.array([row(each) for each in DISTANCES])
    graph = directed + directed.T - directed * directed.T

    def loss(places):
        similarity = 1 / (1 + squares(places))
        repulsion = -np.log((1.01 - similarity[OTHERS]) / 1.01).sum()
        return -np.sum(graph / graph.sum() * np.log(similarity)) + 5 / (2 * k**2) * repulsion

    assert_same_loss(setup.bind(), loss)


@pytest.mark.parametrize("method", ["mds", "sammon", "elastic_mds"])
def test_stress_is_that_of_the_repeated_table(method):
    repeated = setup_of(VALUES[OWNERS], method=method).bind()
    assert_same_loss(weighted(VALUES, COPIES, method=method).bind(), lambda y: repeated.measure(y[OWNERS]))


def test_a_graph_is_that_of_the_repeated_nodes():
    graph = nx.to_numpy_array(nx.connected_watts_strogatz_graph(len(VALUES), 4, 0.3, seed=0))
    p = graph[OWNERS][:, OWNERS]
    p = p / p.sum(axis=1, keepdims=True)
    data = manifold.Dataset(graph, "edges", row_weights=COPIES)
    loss = setup_of(graph, data=data, method="tsne", affinity="association", objective=DOUBLE).bind()
    assert_same_loss(loss, lambda places: divergence((p + p.T) / (2 * len(p)), places))


@pytest.mark.parametrize("method", ["tsne", "snest", "umap", "ee", "sammon"])
def test_weights_of_one_change_nothing(method):
    plain, ones = setup_of(VALUES, method=method), weighted(VALUES, np.ones(len(VALUES)), method=method)
    at = np.random.default_rng(0).normal(size=plain.problem.shape) / 2
    expected, found = (each.bind().evaluate(at) for each in (plain, ones))
    assert found.value == pytest.approx(expected.value, rel=1e-5)
    assert relative_error(found.gradient, expected.gradient) < 1e-4


@pytest.mark.parametrize("method", ["tsne", "snest"])
@pytest.mark.parametrize("engine", [{"engine": "tree", "angle": 0.2}, {"engine": "sampled", "partners": 200}])
def test_the_fast_engines_carry_the_masses(method, engine):
    rng, values = np.random.default_rng(0), blobs(600)[0]
    weights = np.where(np.arange(600) % 3, 1, 9)
    setups = [weighted(values, weights, method=method, objective=each) for each in (DOUBLE, engine)]
    at = rng.normal(size=setups[0].problem.shape)
    at[:, 0] += 4 * (weights > 1)
    at[:, 2:] /= 5
    expected, rough = setups[0].bind().evaluate(at).gradient, setups[1].bind()
    rough = rough.rough() if engine["engine"] == "sampled" else rough
    found = [
        rough.evaluate(at + 1e-4 * rng.normal(size=at.shape)).gradient for _ in range(200)
    ]  # fresh partners
    assert relative_error(np.mean(found, axis=0), expected) < 0.03


def test_preprocessing_is_fitted_to_the_repeated_table():
    steps = ["standardize", {"name": "pca", "dimensions": 2}]
    expected = setup_of(VALUES[OWNERS], preprocess=steps).whole.values
    np.testing.assert_allclose(
        weighted(VALUES, COPIES, preprocess=steps).whole.values[OWNERS], expected, atol=1e-6
    )


@pytest.mark.parametrize("method", ["tsne", "umap"])
@pytest.mark.parametrize("spread", ["few", "shares", "thousands", "skewed"])
def test_any_scale_of_weights_gives_a_sound_map(method, spread):
    rng, values = np.random.default_rng(0), load_digits().data[:400]
    few = rng.integers(1, 4, 400)
    weights = {
        "few": few,
        "shares": few / few.sum(),
        "thousands": 1e3 * few,
        "skewed": rng.lognormal(size=400),
    }
    kept = [
        neighbours_kept(values, run(values, each, method=method).embedding)
        for each in (weights[spread], None)
    ]
    assert kept[0] > kept[1] - 0.07


def test_a_heavy_cluster_takes_more_of_the_map():
    values, labels = blobs(240, classes=2)
    places = run(values, 1 + 2 * labels).embedding
    assert places[labels == 1].std(axis=0).mean() > 1.5 * places[labels == 0].std(axis=0).mean()


def test_a_row_of_no_weight_shapes_nothing_and_is_placed():
    values, labels = blobs(90)
    places = run(values, np.arange(90) < 60).embedding
    np.testing.assert_array_equal(places[:60], run(values[:60], np.ones(60)).embedding)
    assert np.array_equal(labels[cdist(places[60:], places[:60]).argmin(axis=1)], labels[60:])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[1, -2, np.ones(22)], "row 2 is negative"),
        (np.r_[np.nan, np.ones(23)], "row 1 is missing"),
        (np.r_[np.ones(23), np.inf], "row 24 is infinite"),
        (np.ones(5), "24 rows but 5 row weights"),
        (np.zeros(24), "0 rows with a weight above 0"),
        (np.array(["heavy"] * 24), "must all be numbers"),
    ],
)
def test_wrong_weights_are_refused(weights, message):
    with pytest.raises(manifold.DataError, match=message):
        run(VALUES, weights)


@pytest.mark.parametrize("method", ["pacmap", "densmap", "classical_mds", "laplacian_eigenmap", "nmds"])
def test_a_method_that_would_ignore_them_refuses_them(method):
    with pytest.raises(manifold.SpecError, match="weight"):
        run(VALUES, COPIES, method=method)


@pytest.mark.parametrize("file", ["rows.csv", "rows.parquet"])
def test_a_column_of_weights_is_no_feature_and_new_rows_need_none(cli, file):
    table = pd.DataFrame(VALUES).add_prefix("f").assign(count=COPIES)
    getattr(table, "to_" + file.split(".")[1])(file, index=False)
    code, printed = cli("embed", file, "--row-weight", "count", "--set", "mapping={}", "--out", "run")
    assert code == 0, printed
    written = pd.read_csv("run/embedding.csv")
    assert written["count"].tolist() == COPIES.tolist()
    assert manifold.Model.load("run").columns == ("f0", "f1", "f2", "f3")
    table.drop(columns="count").to_csv("bare.csv", index=False)
    for new in (file, "bare.csv"):
        code, printed = cli("transform", "run", new, "--out", "placed.csv")
        assert code == 0, printed
        np.testing.assert_allclose(pd.read_csv("placed.csv")[["x1", "x2"]], written[["x1", "x2"]])
    code, printed = cli("evaluate", file, "run/embedding.csv", "--set", "data.row_weight=count")
    assert code == 0, printed
