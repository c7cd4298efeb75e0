import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import softmax

import manifold
from manifold.runtime.threads import using_threads
from manifold_fisher import parzen
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

VALUES, LABELS = np.random.default_rng(0).normal(size=(24, 3)), np.arange(24) % 3


def fisher(values=VALUES, labels=LABELS, kind="features", **parameters):
    choice = {"name": "fisher", **parameters}
    return setup_of(values, labels=labels, kind=kind, dissimilarity=choice).problem.distances


def information(x, support, labels, sigma):
    """J(x) = E_c[b bᵀ] / σ⁴, as the paper writes it."""
    exponents = -np.sum((support - x) ** 2, axis=1) / (2 * sigma**2)
    shares, matrix = softmax(exponents), np.zeros((len(x), len(x)))
    for label in np.unique(labels):
        own = labels == label
        b = softmax(exponents[own]) @ support[own] - shares @ support
        matrix += shares[own].sum() * np.outer(b, b)
    return matrix / sigma**4


def plain_lengths(values, labels, sigma, segments=5, base_weight=0.1, support=slice(None)):
    lengths = np.zeros((len(values), len(values)))
    for i, j in zip(*np.triu_indices(len(values), 1), strict=True):
        step = (values[j] - values[i]) / segments
        for piece in range(segments):
            metric = information(values[i] + (piece + 0.5) * step, values[support], labels[support], sigma)
            lengths[i, j] += np.sqrt(step @ metric @ step + (base_weight / sigma) ** 2 * step @ step)
    return lengths + lengths.T


def test_the_plain_j_is_the_fisher_information_of_the_parzen_estimate():
    def log_probability(x, label):
        return np.log(softmax(-cdist([x], VALUES, "sqeuclidean")[0] / (2 * 0.7**2))[label == LABELS].sum())

    x, expected = np.array([0.3, -0.2, 0.5]), np.zeros((3, 3))
    for label in range(3):
        slope = finite_differences(lambda at, label=label: log_probability(at, label), x)
        expected += np.exp(log_probability(x, label)) * np.outer(slope, slope)
    assert relative_error(information(x, VALUES, LABELS, 0.7), expected) < 1e-7


@pytest.mark.parametrize(
    ("sigma", "segments", "base_weight"), [(0.7, 5, 0.1), (2.0, 1, 0.0), (0.02, 3, 0.1)], ids=str
)
def test_distances_match_an_explicit_j(sigma, segments, base_weight):
    """At the narrowest width the matrix products underflow, and the direct sum takes over."""
    expected = plain_lengths(VALUES, LABELS, sigma, segments, base_weight)
    parameters = {"sigma": sigma, "segments": segments, "base_weight": base_weight}
    found = fisher(**parameters).pairs()
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert np.array_equal(found, found.T)
    few = fisher(candidates=4, **parameters)
    np.testing.assert_allclose(few.rows(np.array([3, 20])), expected[[3, 20]], rtol=1e-5, atol=1e-9)
    near = few.neighbours(3)
    np.testing.assert_allclose(near.distances, np.take_along_axis(expected, near.indices, 1), rtol=1e-5)
    candidates = np.argsort(squareform(pdist(VALUES)))[:, 1:7]
    np.testing.assert_allclose(
        near.distances, np.sort(np.take_along_axis(expected, candidates, 1))[:, :3], rtol=1e-5
    )


def test_a_support_subset_keeps_every_class_and_alone_defines_the_metric():
    labels = np.array([0] * 15 + [1] * 8 + [2])
    rng = setup_of(VALUES).problem.rng("fisher")
    support = parzen.support_of(labels, 8, rng)
    assert np.bincount(labels[support]).tolist() == [4, 3, 1]
    expected = plain_lengths(VALUES, labels, 0.7, support=support)
    np.testing.assert_allclose(fisher(labels=labels, sigma=0.7, support=8).pairs(), expected, rtol=1e-5)


def test_rows_without_a_label_are_measured_but_shape_nothing():
    labels = np.where(np.arange(24) < 18, LABELS.astype(str), "")
    expected = plain_lengths(VALUES, LABELS, 0.7, support=slice(18))
    np.testing.assert_allclose(fisher(labels=labels, sigma=0.7).pairs(), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("values", "kind"),
    [(squareform(pdist(VALUES)), "distances"), (VALUES * 1e-12, "features"), (VALUES + 1e6, "features")],
    ids=["distances", "tiny", "shifted"],
)
def test_the_form_and_units_of_the_data_do_not_matter(values, kind):
    assert relative_error(fisher(values, kind=kind).pairs(), fisher().pairs()) < 1e-5


def test_the_validated_width_follows_the_scale_on_which_the_classes_change():
    line = np.random.default_rng(0).random((300, 1))
    squares = cdist(line, line, "sqeuclidean") + np.diag(np.full(300, np.inf))
    coarse, fine = (
        parzen.validated_width(squares, (stripes := (line * count).astype(int) % 2) == stripes.T)
        for count in (2, 40)
    )
    assert fine < min(1 / 80, coarse / 1.5)


def test_threads_do_not_change_a_bit():
    values, labels = blobs(300)
    found = []
    for threads in (1, 2):
        with using_threads(threads):
            found.append(fisher(values, labels).pairs())
    assert np.array_equal(*found)


@pytest.mark.parametrize("method", ["tsne", "sne", "mds", "laplacian_eigenmap"])
def test_any_method_finds_the_classes_under_loud_noise(method):
    rng = np.random.default_rng(0)
    labels = np.arange(150) % 2
    values = np.column_stack([3 * labels + 0.3 * rng.normal(size=150), 30 * rng.random((150, 2))])
    keys = {"labels": labels, "method": method, "metrics": [{"name": "knn_accuracy", "k": 5}]}
    if method in ("tsne", "sne"):
        keys["optimizer"] = {"max_steps": 100}
    plain, bent = (run_on(values, dissimilarity=name, **keys).metrics for name in ("euclidean", "fisher"))
    assert bent["knn_accuracy"] > max(0.75, plain["knn_accuracy"])


def test_the_labels_of_test_rows_never_reach_the_fit():
    values, labels = blobs()
    keys = {"method": "fisher_kernel_tsne", "train": 45, "optimizer": {"max_steps": 30}}
    honest = run_on(values, labels=labels, **keys)
    spoiled = np.where(honest.columns["split"] == "test", 7, labels)
    assert np.array_equal(run_on(values, labels=spoiled, **keys).embedding, honest.embedding)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": None}, "needs labels"),
        ({"labels": np.zeros(24)}, "at least 2 classes"),
        ({"labels": np.arange(24) / 7}, "24 different labels"),
        ({"support": 25}, "the largest is 24"),
        ({"values": np.ones((24, 24)), "kind": "similarities"}, "is a graph"),
        (
            {
                "values": np.where(np.eye(24, k=5) + np.eye(24, k=-5), np.nan, cdist(VALUES, VALUES)),
                "kind": "distances",
            },
            "row 1, column 6 is missing",
        ),
    ],
)
def test_what_has_no_fisher_distance_is_refused(arguments, message):
    with pytest.raises(manifold.ManifoldError, match=message):
        fisher(**arguments).pairs()
