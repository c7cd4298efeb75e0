"""The presets of the MDS family, with their start and their metric."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr
from sklearn.decomposition import PCA
from sklearn.manifold import smacof

import manifold
from tests.support import blobs, relative_error, run_on, setup_of

FAMILY = ["mds", "sammon", "elastic_mds"]
family = pytest.mark.parametrize("method", FAMILY)
with_learning = pytest.mark.parametrize("method", [*FAMILY, "dictionary_mds"])


def plane(count=40):
    return np.random.default_rng(0).random((count, 2))


def test_mds_reaches_the_stress_of_smacof_from_the_same_start():
    values = blobs(60)[0]
    start = PCA(2).fit_transform(values)
    _, expected = smacof(squareform(pdist(values)), init=start, n_init=1, eps=1e-9, normalized_stress=False)
    assert run_on(values, method="mds").metrics["objective"] == pytest.approx(expected, rel=2e-3)


@family
@pytest.mark.parametrize("form", ["gaps", "neighbours"])
def test_a_plane_is_recovered_from_some_of_its_distances(method, form):
    truth = squareform(pdist(plane()))
    if form == "gaps":
        known = squareform(np.where(np.random.default_rng(1).random(780) < 0.4, np.nan, pdist(plane())))
    else:
        known = sparse.csr_array(truth * (truth < 0.45))
    found = run_on(known, kind="distances", method=method).embedding
    assert relative_error(squareform(pdist(found)), truth) < 1e-3


@with_learning
def test_two_rings_and_a_lone_node_are_laid_out_apart(method):
    ring = np.roll(np.eye(12), 1, axis=1)
    graph = sparse.block_diag([ring, ring, np.zeros((1, 1))])
    found = squareform(pdist(run_on(graph, kind="edges", method=method).embedding))
    assert np.isfinite(found).all()
    for part in (found[:12, :12], found[12:24, 12:24]):
        assert np.diagonal(part, 1).max() < np.diagonal(part, 3).min()


@with_learning
@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e6)])
def test_scale_and_shift_do_not_change_the_map(method, scale, shift):
    values = blobs(30, 4)[0]
    keys = {"dissimilarity": {"measures": ["euclidean", "cityblock"]}} if method == "dictionary_mds" else {}
    expected, found = (
        pdist(run_on(rows, method=method, **keys).embedding) for rows in (values, scale * values + shift)
    )
    assert relative_error(found / found.mean(), expected / expected.mean()) < 0.01


@with_learning
def test_duplicates_stay_together(method):
    values = blobs(30)[0]
    found = run_on(np.vstack([values, values[:8]]), method=method).embedding
    assert np.linalg.norm(found[:8] - found[30:], axis=1).max() < 0.01 * np.median(pdist(found))


@with_learning
def test_an_outlier_leaves_the_clusters_intact(method):
    values, labels = blobs(45)
    found = run_on(np.vstack([values, 1e6 * values[:1]]), method=method).embedding[:45]
    assert (labels[np.argsort(squareform(pdist(found)), axis=1)[:, 1]] == labels).mean() > 0.95


@with_learning
@pytest.mark.parametrize("shape", [(2, 3), (3, 3), (5, 8), (20, 1)])
def test_tiny_inputs_keep_their_order(method, shape):
    values = np.random.default_rng(0).random(shape) + 3.0 ** (np.arange(shape[0]) == 0)[:, None]
    found = squareform(pdist(run_on(values, method=method).embedding))
    assert found.sum(axis=1)[0] == found.sum(axis=1).max() > 0


@with_learning
def test_too_many_rows_are_refused_before_any_work(method):
    with pytest.raises(manifold.DataError, match=r"400,000 rows needs about [\d,.]+ GB.*train:"):
        setup_of(plane(400_000), method=method)


def test_the_classical_start_is_pca_and_landmarks_keep_a_plane():
    values = blobs(50)[0]
    setup = setup_of(values, method="mds")
    assert (
        relative_error(pdist(setup.plan.init.start(setup.problem)), pdist(PCA(2).fit_transform(values)))
        < 1e-3
    )
    setup = setup_of(plane(), method="mds", init={"landmarks": 6})
    assert relative_error(pdist(setup.plan.init.start(setup.problem)), pdist(plane())) < 1e-3


def test_shepard_numbers_follow_their_definitions():
    values = np.round(blobs(60)[0])
    result = run_on(values, method="sammon", metrics=["shepard"])
    given, mapped = pdist(values), pdist(result.embedding)
    residual = np.linalg.lstsq(given[:, None], mapped)[1][0]
    assert result.metrics["stress_1"] == pytest.approx(np.sqrt(residual / (mapped @ mapped)))
    assert result.metrics["rank_correlation"] == pytest.approx(spearmanr(given, mapped)[0], abs=1e-3)
    sampled = run_on(values, method="sammon", metrics=[{"name": "shepard", "rows": 40}])
    assert sampled.metrics["stress_1"] == pytest.approx(result.metrics["stress_1"], rel=0.2)
    assert "stress_1" in sampled.findings.estimates and not result.findings.estimates
