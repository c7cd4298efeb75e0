import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.stats import spearmanr
from sklearn.decomposition import PCA

import manifold
from tests.support import blobs, setup_of

FEATURES = blobs(60, classes=4)[0]


def start_of(values, init, restart=0, **keys):
    setup = setup_of(values, init=init, **keys)
    return setup.plan.init.start(setup.problem.replace(restart=restart))


def correlations(found, expected):
    return [abs(np.corrcoef(a, b)[0, 1]) for a, b in zip(found.T, expected.T, strict=True)]


@pytest.mark.parametrize(("count", "width"), [(60, 8), (60, 1_100), (210, 1_100)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_pca_follows_the_principal_components(count, width, form):
    features = blobs(count, width, classes=4)[0] * 1e-9
    expected = PCA(2, svd_solver="full").fit_transform(features)
    assert min(correlations(start_of(form(features), "pca"), expected)) > 0.999


def test_an_outlier_leaves_the_pca_start_of_the_others_alone():
    with_outlier = start_of(np.vstack([FEATURES, 1e6 * FEATURES[:1]]), "pca")
    assert min(correlations(with_outlier[:-1], start_of(FEATURES, "pca"))) > 0.999
    assert np.abs(with_outlier).max() < 2e-3


def test_spectral_lays_a_ring_on_a_circle():
    ring = np.roll(np.eye(30), 1, axis=1)
    points = start_of(ring + ring.T, "spectral", kind="edges") @ [1, 1j]
    assert np.abs(np.angle(points / np.roll(points, 1))) == pytest.approx(
        np.full(30, 2 * np.pi / 30), abs=0.06
    )


@pytest.mark.parametrize("init", ["random", "pca", "spectral", "pseudo_euclidean"])
def test_starts_repeat_for_a_seed_and_differ_between_restarts(init):
    first = start_of(FEATURES, init, method="snest")
    assert first.shape == (60, 3)
    assert np.array_equal(first, start_of(FEATURES, init, method="snest"))
    assert not np.array_equal(first, start_of(FEATURES, init, restart=1, method="snest"))


def test_a_file_is_matched_by_id(tmp_path):
    path = tmp_path / "embedding.csv"
    path.write_text("id,x1,x2,label\n" + "".join(f"{row},{row}.5,-{row},a\n" for row in reversed(range(60))))
    for given in (path, tmp_path):
        assert start_of(FEATURES, {"name": "file", "path": given}).tolist() == [
            [row + 0.5, -row] for row in range(60)
        ]
    with pytest.raises(manifold.DataError, match="no row with the id '60'"):
        start_of(blobs(61)[0], {"name": "file", "path": path})


def test_plain_files_gain_small_times_and_must_have_the_right_shape(tmp_path):
    np.save(tmp_path / "start.npy", FEATURES[:, :2])
    np.savetxt(tmp_path / "start.csv", FEATURES[:, :2], delimiter=",")
    for name in ("start.npy", "start.csv"):
        init = {"name": "file", "path": tmp_path / name}
        start = start_of(FEATURES, init, method="snest")
        assert np.array_equal(start[:, :2], FEATURES[:, :2])
        assert 0 < np.abs(start[:, 2]).max() < 1e-3
        with pytest.raises(manifold.DataError, match=r"shape \(60, 2\), and this map needs \(60, 3\)"):
            start_of(FEATURES, init, dimensions=3)


@pytest.mark.parametrize("count", [150, 2_000])
def test_the_spectral_start_does_not_fold_a_line(count):
    along = np.sort(np.random.default_rng(0).uniform(size=count)) + np.arange(count) / count
    setup = setup_of(along[:, None] * [1, 0], init="spectral", affinity={"perplexity": 5})
    assert abs(spearmanr(setup.plan.init.start(setup.problem)[:, 0], along)[0]) > 0.999


def test_a_spectral_start_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr("manifold_standard.init.smoothest._CHEAP_FACTOR", 0)
    setup = setup_of(np.arange(600.0)[:, None], init={"name": "spectral", "iterations": 10})
    with pytest.warns(manifold.Notice, match="has not converged"):
        setup.plan.init.start(setup.problem)


@pytest.mark.parametrize(("spread", "told"), [(1e-4, False), (20, True)])
def test_an_unscaled_start_gets_a_notice(spread, told, recwarn):
    start = spread * np.random.default_rng(0).normal(size=(90, 2))
    setup_of(blobs()[0], init={"name": "array", "coordinates": start})
    assert any("scale it to a spread of 1e-4" in str(each.message) for each in recwarn) == told


def test_a_radius_keeps_a_loosely_tied_group_near_and_the_rest_round():
    graph = nx.disjoint_union(nx.grid_2d_graph(20, 20), nx.complete_graph(6))
    graph.add_edge(0, 400, weight=1e-3)
    setup = setup_of(nx.to_scipy_sparse_array(graph), kind="edges", method="umap")
    start = setup.plan.init.start(setup.problem) / setup.plan.init.scale
    assert np.linalg.norm(start, axis=1).max() < 3.6
    assert np.quantile(abs(start), 0.68, axis=0) == pytest.approx([1, 1], abs=0.15)
