import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import subspace_angles
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import make_s_curve
from sklearn.decomposition import PCA
from sklearn.manifold import Isomap, LocallyLinearEmbedding, spectral_embedding
from sklearn.neighbors import kneighbors_graph

import manifold
from manifold_spectral import direct
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

DIRECT = ["laplacian_eigenmap", "classical_mds", "isomap", "lle", "mvu"]
EVERY = [*DIRECT, "kernel_eigenmap", "lpp"]


def sheet(count):
    return make_s_curve(count, noise=0.02, random_state=0)[0]


def assert_same_axes(found, expected, tolerance=1e-6, scaled=True):
    factors = np.sum(found * expected, axis=0) / np.sum(found**2, axis=0)
    assert relative_error(found * (np.sign(factors) if scaled else factors), expected) < tolerance


def inverse_distances(values, k):
    lengths = kneighbors_graph(values, k, mode="distance")
    lengths = lengths.maximum(lengths.T)
    lengths.data = 1 / np.maximum(lengths.data, np.median(lengths.data) / 20)
    return lengths


# The smaller size is solved as a dense matrix, the larger one iteratively.
@pytest.mark.parametrize("count", [150, 450])
class TestAgainstScikitLearn:
    def test_isomap(self, count):
        expected = Isomap(n_neighbors=10, eigen_solver="dense").fit_transform(sheet(count))
        assert_same_axes(run_on(sheet(count), method="isomap").embedding, expected)

    def test_lle(self, count):
        expected = LocallyLinearEmbedding(n_neighbors=12, eigen_solver="dense").fit(sheet(count))
        found = run_on(sheet(count), method="lle")
        assert_same_axes(found.embedding, expected.embedding_, 1e-5, scaled=False)
        assert found.metrics["objective"] == pytest.approx(expected.reconstruction_error_, rel=1e-4)

    def test_laplacian_eigenmap(self, count):
        expected = spectral_embedding(inverse_distances(sheet(count), 12), n_components=2, random_state=0)
        assert_same_axes(
            run_on(sheet(count), method="laplacian_eigenmap").embedding, expected, 1e-4, scaled=False
        )

    def test_classical_mds_is_pca(self, count):
        assert_same_axes(
            run_on(sheet(count), method="classical_mds").embedding, PCA(2).fit_transform(sheet(count))
        )


def test_isomap_stays_isomap_under_another_dissimilarity():
    expected = Isomap(n_neighbors=10, metric="cosine").fit_transform(sheet(100) + 3)
    assert_same_axes(run_on(sheet(100) + 3, method="isomap", dissimilarity="cosine").embedding, expected)


@pytest.mark.parametrize("method", ["laplacian_eigenmap", "lle"])
def test_a_graph_too_thick_to_factorise_at_once_gives_the_same_map(method, monkeypatch):
    expected = run_on(sheet(450), method=method).embedding
    monkeypatch.setattr(direct, "_CHEAP_FACTOR", 0)
    assert relative_error(run_on(sheet(450), method=method).embedding, expected) < 1e-4


def test_mvu_finds_the_variance_that_a_general_solver_finds():
    values = np.random.default_rng(0).normal(size=(9, 3))
    heads, tails = kneighbors_graph(values, 3).nonzero()

    def slack(flat):
        points = flat.reshape(9, -1)
        return np.sum((values[heads] - values[tails]) ** 2, axis=1) - np.sum(
            (points[heads] - points[tails]) ** 2, axis=1
        )

    start = 0.1 * np.random.default_rng(1).normal(size=9 * 5)
    best = minimize(
        lambda flat: -flat.reshape(9, -1).var(axis=0).sum(), start, constraints={"type": "ineq", "fun": slack}
    )
    found = run_on(values, method="mvu", objective={"k": 3, "tolerance": 1e-6}, dimensions=8).embedding
    assert slack(found).min() > -1e-9
    assert found.var(axis=0).sum() == pytest.approx(-best.fun, rel=1e-4)


def test_mvu_straightens_a_spiral():
    turns = np.linspace(2, 10, 40)
    spiral = np.column_stack([turns * np.cos(turns), turns * np.sin(turns)])
    found = run_on(spiral, method="mvu", objective={"k": 1}, dimensions=1).embedding
    assert np.ptp(found) == pytest.approx(np.linalg.norm(np.diff(spiral, axis=0), axis=1).sum(), rel=2e-3)


@pytest.mark.parametrize("method", DIRECT)
def test_distances_give_the_map_that_their_features_give(method):
    values = sheet(70)
    found = run_on(cdist(values, values), kind="distances", method=method).embedding
    assert relative_error(found, run_on(values, method=method).embedding) < 1e-4


@pytest.mark.parametrize("method", DIRECT)
def test_a_grid_graph_is_laid_out_as_a_grid(method):
    graph = nx.grid_2d_graph(9, 7)
    found = run_on(nx.to_scipy_sparse_array(graph), kind="edges", method=method).embedding
    assert np.corrcoef(pdist(found), pdist(list(graph)))[0, 1] > 0.85


@pytest.mark.parametrize("method", DIRECT)
def test_a_graph_in_pieces_is_mapped_with_a_notice(method):
    graph = nx.disjoint_union_all([nx.cycle_graph(20), nx.path_graph(8), nx.path_graph(2), nx.empty_graph(1)])
    with pytest.warns(manifold.Notice, match="joined|side by side"):
        found = run_on(nx.to_scipy_sparse_array(graph), kind="edges", method=method).embedding
    assert np.ptp(found[:20], axis=0).max() > 0.1 * np.ptp(found)


def test_each_component_gets_its_own_eigenmap_and_its_own_place():
    pieces = [sheet(80), sheet(80)[::-1] + 100]
    found = run_on(np.vstack(pieces), method="laplacian_eigenmap").embedding
    for values, part in zip(pieces, (found[:80], found[80:]), strict=True):
        alone = run_on(values, method="laplacian_eigenmap").embedding
        assert subspace_angles(part - part.mean(axis=0), alone - alone.mean(axis=0)).max() < 1e-6
    assert cdist(found[:80], found[80:]).min() > 0.05 * np.ptp(found)


def test_unknown_distances_are_bridged():
    points = np.random.default_rng(0).random((80, 2))
    lists = sparse.csr_array(kneighbors_graph(points, 25, mode="distance"))
    with pytest.warns(manifold.Notice, match="shortest chain"):
        found = run_on(lists, kind="distances", method="classical_mds").embedding
    assert relative_error(pdist(found), pdist(points)) < 0.02


@pytest.mark.parametrize("method", ["laplacian_eigenmap", "lle", "classical_mds"])
def test_gradient_matches_finite_differences(method):
    loss = setup_of(sheet(20), method=method).bind()
    at = np.random.default_rng(0).normal(size=(20, 2))
    assert relative_error(loss.evaluate(at).gradient, finite_differences(loss.measure, at)) < 1e-6


@pytest.mark.parametrize("method", EVERY)
class TestAwkwardInput:
    @pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e6)])
    def test_units_do_not_matter(self, method, scale, shift):
        expected = run_on(sheet(60), method=method).embedding
        assert_same_axes(
            run_on(sheet(60) * scale + shift, method=method).embedding, expected, 1e-3, scaled=False
        )

    def test_sparse_features_and_a_constant_column_change_nothing(self, method):
        padded = sparse.csr_array(np.column_stack([sheet(40), np.full(40, 7.0)]))
        keys = {"mapping": {"kernels": 3}} if method == "kernel_eigenmap" else {}
        expected = run_on(sheet(40), method=method, **keys).embedding
        assert relative_error(run_on(padded, method=method, **keys).embedding, expected) < 1e-4

    @pytest.mark.parametrize("count", [2, 3, 5])
    def test_tiny_data(self, method, count):
        found = run_on(sheet(count), method=method).embedding
        assert found.shape == (count, 2) and np.ptp(found[:, 0]) > 0

    def test_one_feature(self, method):
        line = np.linspace(0, 1, 30) ** 2
        assert abs(np.corrcoef(run_on(line[:, None], method=method).embedding[:, 0], line)[0, 1]) > 0.9

    def test_more_copies_than_neighbours(self, method):
        values = np.vstack([sheet(70), np.tile(sheet(70)[0], (20, 1))])
        found = run_on(values, method=method).embedding
        assert np.ptp(found[70:], axis=0).max() < 0.1 * np.ptp(found)
        assert np.corrcoef(pdist(found[:70]), pdist(values[:70]))[0, 1] > 0.5

    def test_an_outlier_leaves_the_others_in_order(self, method):
        line = np.column_stack([np.linspace(0, 1, 60), 0.01 * np.random.default_rng(0).normal(size=(60, 2))])
        found = run_on(np.vstack([line, [0, 1e6, 0]]), method=method).embedding[:60]
        assert np.abs(np.corrcoef(found.T, line[:, 0])[-1, :2]).max() > 0.9

    def test_threads_do_not_change_a_bit(self, method):
        spec = {
            "data": manifold.Dataset(sheet(80 if method == "mvu" else 420)),
            "method": method,
            "metrics": [],
        }
        np.testing.assert_array_equal(*(manifold.run(spec, threads=threads).embedding for threads in (1, 2)))


@pytest.mark.parametrize("method", ["isomap", "classical_mds", "mvu"])
def test_too_many_rows_are_refused_before_any_work(method):
    values = np.random.default_rng(0).random((400_000, 2))
    with pytest.raises(manifold.DataError, match=r"GB of memory.*train: "):
        setup_of(values, method=method)
    assert setup_of(values, method=method, train=500, mapping="affine_mixture").problem.count == 500


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"optimizer": "eigen"}, "objective 'kl' does not offer it"),
        ({"method": "lle", "optimizer": "delta_bar_delta"}, "objective 'reconstruction' does not offer it"),
        ({"method": "lle", "optimizer": {"in_basis": True}}, "no mapping"),
        ({"method": "lle", "objective": {"k": 90}}, "largest is 89"),
        ({"method": "isomap", "dissimilarity": {"k": 90}}, "largest is 89"),
        ({"method": "kernel_eigenmap", "mapping": {"local_dimensions": 9}}, "largest is 8"),
    ],
)
def test_misfits_are_refused(keys, message):
    with pytest.raises(manifold.SpecError, match=message):
        setup_of(blobs()[0], **keys)
