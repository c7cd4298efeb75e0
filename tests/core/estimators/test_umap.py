"""Code written for umap-learn, and for scanpy."""

import pickle

import anndata
import matplotlib
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors
from sklearn.utils.estimator_checks import check_estimator

import manifold
from tests.support import neighbours_kept

X, y = (each[:400] for each in load_digits(return_X_y=True))
X = X + np.random.default_rng(0).random(X.shape) / 100  # without ties


def fitted(rows=X[:300], labels=None, **arguments):
    return manifold.UMAP(random_state=0, n_epochs=150, **arguments).fit(rows, labels)


def accuracy(model, placed):
    return KNeighborsClassifier(5).fit(model.embedding_, y[:300]).score(placed, y[300:])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_estimator_checks():
    results = check_estimator(manifold.UMAP(n_epochs=10), on_fail=None)
    assert {row["check_name"]: row["exception"] for row in results if row["status"] == "failed"} == {}
    assert sum(row["status"] == "passed" for row in results) > 40


def test_features_distances_and_neighbours_give_one_graph():
    distances, indices = NearestNeighbors(n_neighbors=20).fit(X[:300]).kneighbors(X[:300])
    graph = fitted().graph_
    assert graph.max() == 1 and graph.shape == (300, 300)
    for model in (
        fitted(sparse.csr_matrix(X[:300])),
        fitted(cdist(X[:300], X[:300]), metric="precomputed"),
        fitted(
            NearestNeighbors(n_neighbors=20).fit(X[:300]).kneighbors_graph(mode="distance"),
            metric="precomputed",
        ),
        fitted(precomputed_knn=(indices, distances, None)),
    ):
        assert abs(model.graph_ - graph).max() < 1e-4


def test_a_pickled_model_places_rows_and_goes_back():
    model = pickle.loads(
        pickle.dumps(fitted(n_components=5, min_dist=0.0, metric="cosine", low_memory=False))
    )
    assert np.array_equal(model.transform(X[:300]), model.embedding_)
    placed = model.transform(X[300:])
    assert (
        accuracy(model, placed) > KNeighborsClassifier(5).fit(X[:300], y[:300]).score(X[300:], y[300:]) - 0.05
    )
    assert np.allclose(model.inverse_transform(model.embedding_[:9]), X[:9])
    assert np.square(model.inverse_transform(placed) - X[300:]).mean() < 0.5 * X.var(axis=0).mean()


def test_distances_to_the_training_rows_are_placed():
    model = fitted(cdist(X[:300], X[:300]), metric="precomputed")
    placed = model.transform(cdist(X[300:], X[:300]))
    assert (
        accuracy(model, placed) > KNeighborsClassifier(5).fit(X[:300], y[:300]).score(X[300:], y[300:]) - 0.05
    )
    near = NearestNeighbors(n_neighbors=20).fit(X[:300]).kneighbors_graph(X[300:], mode="distance")
    assert np.allclose(model.transform(near), placed)
    with pytest.raises(ValueError, match="64 features, but UMAP is expecting 300"):
        model.transform(X[300:])


def test_labels_part_classes_and_minus_one_is_no_class():
    noise = np.random.default_rng(0).integers(2, size=300)
    scores = [
        KNeighborsClassifier(9).fit(points, noise).score(points, noise)
        for points in (fitted().embedding_, fitted(labels=noise, target_weight=0.9).embedding_)
    ]
    assert scores[0] < 0.75 and scores[1] > 0.95
    partly = [fitted(labels=np.where(noise, y[:300], gap)).graph_ for gap in (-1, np.nan)]
    assert abs(partly[0] - partly[1]).max() == 0
    assert abs(fitted(labels=np.full(300, -1)).graph_ - fitted(labels=np.zeros(300)).graph_).max() < 1e-6


def test_unique_gives_copies_one_place():
    model = fitted(np.repeat(X[:100], 20, axis=0), unique=True)
    assert np.array_equal(model.embedding_, np.repeat(fitted(X[:100]).embedding_, 20, axis=0))
    assert np.array_equal(model.transform(X[:100]), model.embedding_[::20])


@pytest.mark.parametrize(
    "init", ["random", "pca", "tswspectral", 1e3 * X[:300, [21, 42]]], ids=lambda init: str(init)[:6]
)
def test_starts(init):
    assert (
        neighbours_kept(X[:300], fitted(init=init).embedding_)
        > neighbours_kept(X[:300], fitted().embedding_) - 0.05
    )


@pytest.mark.parametrize(
    "arguments",
    [
        {"output_metric": "haversine"},
        {"transform_mode": "graph"},
        {"target_metric": "string"},
        {"umato": True},
        {"n_epochs": [5, 9]},
        {"init": "x"},
    ],
    ids=str,
)
def test_what_is_lacking_is_refused_by_name(arguments):
    with pytest.raises(manifold.SpecError, match=next(iter(arguments))):
        manifold.UMAP(**arguments).fit(X)


@pytest.mark.papers_data
@pytest.mark.filterwarnings("ignore")
def test_scanpy_draws_what_we_annotate(papers, tmp_path):
    import scanpy

    matplotlib.use("agg")
    cells = anndata.read_h5ad(papers / "pbmc68k_reduced/10x_pbmc68k_reduced.h5ad")
    theirs = cells.obsm.pop("X_umap")
    manifold.annotate(cells, method="umap", kernel={"min_dist": 0.5})
    manifold.annotate(cells, method="tsne")
    assert [cells.uns[method]["params"]["use_rep"] for method in ("umap", "tsne")] == [
        "connectivities",
        "X_pca",
    ]
    assert cells.uns["umap"]["params"]["a"] == pytest.approx(0.583, abs=1e-3)
    for method in ("umap", "tsne"):
        axes = getattr(scanpy.pl, method)(cells, color="bulk_labels", show=False)
        assert np.array_equal(axes.collections[0].get_offsets(), cells.obsm[f"X_{method}"])
        kept = [neighbours_kept(cells.obsm["X_pca"], each) for each in (cells.obsm[f"X_{method}"], theirs)]
        assert kept[0] > kept[1] - 0.02
    cells.write_h5ad(tmp_path / "cells.h5ad")
    assert "name: fuzzy" in anndata.read_h5ad(tmp_path / "cells.h5ad").uns["umap"]["spec"]


def test_annotate_reduces_a_wide_matrix_and_follows_a_choice():
    cells = anndata.AnnData(X)
    manifold.annotate(cells, "tsne", optimizer={"max_steps": 50})
    expected = manifold.run({"data": X, "preprocess": ["pca"], "optimizer": {"max_steps": 50}}).embedding
    assert np.allclose(cells.obsm["X_tsne"], expected, atol=1e-5)
    cells.obsm["few"] = X[:, 20:22]
    manifold.annotate(cells, "classical_mds", data={"matrix": "few"})
    assert np.allclose(cdist(*[cells.obsm["X_classical_mds"]] * 2), cdist(*[X[:, 20:22]] * 2), atol=1e-4)


@pytest.mark.parametrize("metric", ["nan_euclidean", lambda a, b: np.sqrt(np.square(a - b).sum())])
def test_a_metric_that_only_scikit_learn_knows_places_new_rows_from_their_features(metric):
    old, new = X[:64], X[64:90]  # as many rows as columns, so that features could pass for distances
    model, given = fitted(old, metric=metric), fitted(cdist(old, old), metric="precomputed")
    assert np.allclose(model.transform(new), given.transform(cdist(new, old)), atol=0.05)
