import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import manifold
from tests.plugins.dictionary import plain
from tests.support import run_on, setup_of

EVERY_MEASURE = [*plain.MEASURES, "geodesic"]
OF_AMOUNTS = {"bray_curtis", "soergel", "wave_hedges", "jensen_shannon"}


def amounts(count=70, width=12):
    rng = np.random.default_rng(0)
    return rng.gamma(1.0, size=(count, width)) * (rng.random((count, width)) < 0.7)


def distances_of(values, measure):
    return setup_of(values, method="mds", dissimilarity=measure).problem.distances


@pytest.mark.parametrize("name", plain.MEASURES)
@pytest.mark.parametrize("width", [12, 37])
def test_each_measure_equals_its_formula_by_every_route(name, width):
    values = amounts(width=width)
    expected = squareform(plain.MEASURES[name](values))
    distances = distances_of(values, name)
    measure = manifold.build(manifold.Dissimilarity, name)
    between = measure.between(measure.fit(manifold.Dataset(values)), values[5:9], values)
    assert np.allclose(distances.pairs(), expected, rtol=1e-9, atol=0)
    assert np.allclose(distances.rows(np.array([66, 3])), expected[[66, 3]], rtol=1e-9, atol=0)
    assert np.allclose(between, expected[5:9], rtol=1e-9, atol=1e-12)


def test_geodesic_equals_paths_along_neighbours():
    values = amounts()
    found = distances_of(values, {"name": "geodesic", "k": 8}).pairs()
    assert np.allclose(found, squareform(plain.geodesic(values, 8)), rtol=1e-5)


AWKWARD = {
    "signed": lambda values: np.vstack([values - 0.4, 0.4 - values[:3]]),
    "sparse": lambda values: sparse.csr_array(values * (values > 0.5)),
    "duplicated": lambda values: np.vstack([values, values[:9]]),
    "constant columns": lambda values: np.column_stack([values, np.zeros(70), np.full(70, 0.1)]),
    "zero rows": lambda values: np.vstack([values, np.zeros((2, 12))]),
    "centred": lambda values: values - values.mean(axis=0),
    "shifted": lambda values: values + 1e6,
    "outlier": lambda values: np.vstack([values, 1e6 * values[:1]]),
}
REFUSED = {
    "signed": OF_AMOUNTS,
    "centred": OF_AMOUNTS | {"weighted_euclidean"},
    "zero rows": {"cosine", "jensen_shannon"},
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("name", EVERY_MEASURE)
def test_each_measure_is_a_dissimilarity_or_is_refused_by_name(name, case):
    values = AWKWARD[case](amounts())
    if name in REFUSED.get(case, ()):
        with pytest.raises(manifold.DataError, match=name):
            distances_of(values, name).pairs()
        return
    distances = distances_of(values, name)
    for matrix in (distances.pairs(), distances.rows(np.arange(distances.count))):
        assert np.isfinite(matrix).all() and matrix.min() == 0 < matrix.max() and not matrix.diagonal().any()
        assert np.allclose(matrix, matrix.T, rtol=1e-6, atol=1e-9 * matrix.max())
        if case == "duplicated":
            assert np.diagonal(matrix, 70).max() <= 1e-12


@pytest.mark.parametrize("name", EVERY_MEASURE)
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_of_the_data_changes_a_measure_by_one_factor(name, scale):
    expected, found = (distances_of(amounts() * factor, name).pairs() for factor in (1, scale))
    assert np.allclose(found / found.max(), expected / expected.max(), rtol=1e-5)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 9, 64, 501])
@pytest.mark.parametrize("levels", [2, 5, 10_000])
def test_the_median_is_exact_with_ties_and_any_width(width, levels):
    values = np.random.default_rng(width).integers(levels, size=(25, width)).astype(float)
    found = manifold.build(manifold.Dissimilarity, "median").between({}, values, values)
    assert np.array_equal(found, squareform(plain.MEASURES["median"](values)))


@pytest.mark.parametrize("p", [1, 2, 3.7, 60])
def test_minkowski_does_not_overflow(p):
    found = distances_of(1e12 * amounts(), {"name": "minkowski", "p": p}).pairs()
    assert np.allclose(found, 1e12 * squareform(pdist(amounts(), "minkowski", p=p)), rtol=1e-10)


def test_mahalanobis_meets_singular_covariances():
    values = amounts()
    expected = squareform(pdist(values, "mahalanobis"))
    assert np.allclose(
        distances_of(np.hstack([values, 1e9 * values[:, :2]]), "mahalanobis").pairs(), expected
    )
    wide = amounts(20, 50)
    with pytest.raises(manifold.DataError, match=r"mahalanobis.*shrinkage"):
        distances_of(wide, "mahalanobis")
    shrunk = distances_of(wide, {"name": "mahalanobis", "shrinkage": 0.2}).pairs()
    assert np.allclose(shrunk, squareform(plain.mahalanobis(wide, 0.2)))


def test_a_constant_measure_is_refused_by_name():
    with pytest.raises(manifold.DataError, match="'median' is 0 for every pair"):
        distances_of(np.eye(8), "median")


def test_gower_counts_a_mismatch_of_categories_as_one():
    values = np.array([[10.0, 0, 7], [20, 2, 7], [50, 0, 9], [10, 1, 8]])
    data = manifold.Dataset(values, columns=("age", "colour", "zone"), categories={"colour": ("r", "g", "b")})
    gower = {"name": "gower", "categorical": ["zone"]}
    found = manifold.run(
        {"data": data, "method": "mds", "dissimilarity": gower}
    ).outcome.problem.distances.pairs()
    assert np.allclose(squareform(found), np.array([0.25 + 1, 1 + 1, 1 + 1, 0.75 + 2, 0.25 + 2, 1 + 2]) / 3)
    with pytest.raises(manifold.SpecError, match="no feature column 'size'"):
        distances_of(values, {"name": "gower", "categorical": ["size"]})


def test_a_measure_serves_a_neighbour_embedding():
    labels = np.arange(60) % 3
    counts = np.random.default_rng(0).poisson(1 + 20 * np.eye(3)[labels])
    coordinates = run_on(counts, method="tsne", dissimilarity="bray_curtis").embedding
    nearest = np.argsort(squareform(pdist(coordinates)), axis=1)[:, 1]
    assert (labels[nearest] == labels).all()
