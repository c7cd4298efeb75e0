import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import softmax

import manifold
from manifold_rbf import strongest, validation
from tests.support import blobs, relative_error, run_on, setup_of

RNG = np.random.default_rng(0)
KNOWN, NEW, PLACES = RNG.normal(size=(60, 4)), RNG.normal(size=(40, 4)), RNG.normal(size=(60, 2))


def fitted_to(values, places, dissimilarity="euclidean", **parameters):
    """The fitted state, and a function that places rows."""
    mapping = {"name": "normalized_gaussian"} | parameters
    problem = setup_of(values, dissimilarity=dissimilarity, mapping=mapping).problem
    fitted = problem.mapping.fit(problem, manifold.State(places))
    return fitted, lambda rows: problem.mapping.place(fitted, rows)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("bandwidths", ["shared", "per_point"])
@pytest.mark.parametrize("ridge", [0, 0.1])
def test_places_match_the_papers_algorithm(metric, bandwidths, ridge):
    gaps = np.sort(cdist(KNOWN, KNOWN, metric))[:, 1]
    sigmas = 0.3 * (gaps if bandwidths == "per_point" else np.median(gaps))
    gram, basis = (
        softmax(-(cdist(rows, KNOWN, metric) ** 2) / (2 * sigmas**2), axis=1) for rows in (KNOWN, NEW)
    )
    weights = np.linalg.solve(gram.T @ gram + ridge * np.eye(60), gram.T @ PLACES + ridge * PLACES)
    place = fitted_to(KNOWN, PLACES, metric, width=0.3, bandwidths=bandwidths, ridge=ridge, neighbours=60)[1]
    assert relative_error(place(NEW).coordinates, basis @ weights) < 1e-4
    assert np.array_equal(place(KNOWN).coordinates, PLACES)


def test_the_pruned_search_finds_the_kernels_of_a_full_table():
    centres, precisions = RNG.normal(size=(1_300, 4)), RNG.uniform(2, 20, 1_300)
    indices, exponents = strongest.euclidean(NEW, centres, np.sum(centres**2, axis=1), precisions, 8)
    table = cdist(NEW, centres, "sqeuclidean") * precisions
    expected = np.sort(table)[:, :8]
    matters = expected <= expected[:, :1] + strongest.NEGLIGIBLE
    np.testing.assert_allclose(exponents[matters], expected[matters], rtol=1e-12)
    assert np.array_equal(indices[matters], np.argsort(table)[:, :8][matters])


def test_leaving_a_row_out_equals_fitting_without_it():
    fitted, place = fitted_to(KNOWN[1:12], PLACES[1:12], width=0.5)
    squares = cdist(KNOWN[:12], KNOWN[:12], "sqeuclidean")[None]
    found = validation.predictions(
        squares, np.full((1, 12), 0.5 * fitted["scales"][0]), PLACES[None, :12], 1e-3
    )
    np.testing.assert_allclose(found, place(KNOWN[:1]).coordinates, atol=1e-3)


def test_validation_smooths_a_smooth_map_and_keeps_a_torn_one_sharp():
    plane = RNG.random((300, 2))
    tiles = np.floor(6 * plane) @ [6, 1]
    torn = plane + 100 * RNG.random((36, 2))[tiles.astype(int)]
    assert fitted_to(plane, plane)[0]["width"] >= 0.8
    assert fitted_to(plane, torn)[0]["width"] <= 0.4


@pytest.mark.parametrize("bandwidths", ["shared", "per_point"])
def test_a_far_row_is_flagged_and_does_not_fall_to_the_origin(bandwidths):
    place = fitted_to(KNOWN, PLACES + 100, bandwidths=bandwidths, width=0.1)[1]
    found = place(np.vstack([KNOWN[:5] + 0.01, np.full(4, 1e6)]))
    assert found.points["far"].tolist() == [0, 0, 0, 0, 0, 1]
    assert found.coordinates.min() > 90


def test_an_outlier_among_the_training_rows_leaves_the_flag_working():
    place = fitted_to(np.vstack([KNOWN[:-1], np.full(4, 1e6)]), PLACES)[1]
    assert place(np.full((1, 4), 50.0)).points["far"] == 1


def test_copies_of_a_row_share_one_kernel_at_their_mean_place():
    fitted, place = fitted_to(np.repeat(KNOWN[:3], 20, axis=0), PLACES)
    assert len(fitted["centres"]) == 3
    np.testing.assert_allclose(place(KNOWN[:3]).coordinates, PLACES.reshape(3, 20, 2).mean(axis=1))


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    expected = fitted_to(KNOWN, PLACES)[1](NEW).coordinates
    found = fitted_to(KNOWN * scale + shift, PLACES)[1](NEW * scale + shift).coordinates
    assert relative_error(found, expected) < 1e-5


@pytest.mark.parametrize("method", ["kernel_tsne", "snest", "isomap", "lle", "mvu", "sammon"])
def test_it_serves_any_method(method):
    values, labels = blobs(120)
    keys = {"optimizer": {"max_steps": 100}} if method in ("kernel_tsne", "snest") else {}
    found = run_on(values, labels=labels, method=method, train=45, metrics=["knn_accuracy"], **keys)
    assert found.spec["mapping"]["name"] == "normalized_gaussian"
    assert found.metrics["knn_accuracy_test"] > 0.95
    np.testing.assert_allclose(found.model.place(values).coordinates, found.embedding, atol=1e-9)


def test_a_measure_that_cannot_reach_new_rows_is_refused():
    with pytest.raises(manifold.SpecError, match="must measure new rows"):
        setup_of(KNOWN, mapping={"dissimilarity": "geodesic"})


@pytest.mark.papers_data
def test_kernel_tsne_places_usps_digits_in_their_class():
    spec = {"data": "usps", "preprocess": [{"name": "pca", "dimensions": 30}], "train": 1_000}
    found = manifold.run(spec | {"affinity": {"perplexity": 15}, "metrics": ["knn_accuracy"]})
    assert found.metrics["knn_accuracy_test"] > 0.91
