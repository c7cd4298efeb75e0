from typing import ClassVar

import numpy as np
import pytest
from scipy.linalg import eigh, subspace_angles
from scipy.spatial.distance import cdist, pdist
from scipy.special import softmax
from sklearn.datasets import make_s_curve

import manifold
from tests.support import blobs, registered, relative_error, run_on, setup_of

FORMS = ["raw", "affine", "reweighted", "stochastic"]
SHEET = make_s_curve(300, noise=0.02, random_state=0)[0]
UNSEEN = make_s_curve(100, noise=0.02, random_state=1)[0]


def place(result, rows):
    return result.model.mapping.place(result.model.fitted, rows).coordinates


def invert(result, coordinates):
    return result.model.mapping.invert(result.model.fitted, coordinates)


def plain_map(basis, weights, form):
    """Equations 8, 12 and 18, with a row of `basis` for each point."""

    def solve(z):
        return z @ eigh(z.T @ weights @ z, z.T @ np.diag(weights.sum(axis=1)) @ z)[1][:, ::-1]

    if form == "affine":
        return solve(np.column_stack([basis, np.ones(len(basis))]))[:, 1:3]
    raw = solve(basis)
    return {"raw": raw, "reweighted": raw / raw[:, :1], "stochastic": solve(basis / raw[:, :1])}[form][:, 1:3]


def assert_parallel(found, expected):
    for axis in range(found.shape[1]):
        assert subspace_angles(found[:, [axis]], expected[:, [axis]])[0] < 1e-6


@pytest.mark.parametrize("form", FORMS)
def test_each_form_matches_its_equation_where_the_forms_differ(form):
    values = np.random.default_rng(0).random((60, 4)) + 0.5
    found = run_on(values, method="lpp", optimizer={"form": form})
    assert_parallel(found.embedding, plain_map(values, found.outcome.problem.weights.toarray(), form))
    np.testing.assert_allclose(place(found, values), found.embedding, atol=1e-12)


def test_a_self_weight_is_the_identity_added_to_the_weights():
    found = run_on(SHEET[:80], method="laplacian_eigenmap", objective={"self_weight": 1})
    assert_parallel(
        found.embedding, plain_map(np.eye(80), found.outcome.problem.weights.toarray() + np.eye(80), "raw")
    )


@pytest.mark.parametrize("form", FORMS)
def test_the_mixture_matches_a_basis_built_from_its_equation(form):
    mapping = {"kernels": 8, "centres": "random", "sigma": 0.8}
    found = run_on(SHEET, method="kernel_eigenmap", mapping=mapping, optimizer={"form": form})
    fitted = found.model.fitted
    centres = fitted["origin"] + 0.8 * fitted["centres"]
    assert cdist(centres, SHEET).min(axis=1).max() < 1e-12
    posteriors = softmax(-cdist(SHEET, centres, "sqeuclidean") / (2 * 0.8**2), axis=1)
    basis = np.hstack(
        [np.column_stack([SHEET - centres[k], np.ones(300)]) * posteriors[:, [k]] for k in range(8)]
    )
    assert_parallel(found.embedding, plain_map(basis, found.outcome.problem.weights.toarray(), "raw"))


def test_local_pca_finds_the_plane_in_many_features():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 3)))[0].T
    direct = run_on(SHEET, method="laplacian_eigenmap").metrics["objective"]
    distortions = []
    for local in (0, 2):
        found = run_on(
            SHEET @ turn, method="kernel_eigenmap", mapping={"kernels": 30, "local_dimensions": local}
        )
        assert found.model.fitted["weights"].shape == (30 * (local + 1), 2)
        distortions.append(found.metrics["objective"] / direct)
    assert 1 < distortions[1] < 1.15 < distortions[0]


def test_a_singular_basis_gives_the_direct_map_when_it_spans_every_point():
    found = run_on(SHEET[:50], method="kernel_eigenmap", mapping={"kernels": 50})
    assert relative_error(found.embedding, run_on(SHEET[:50], method="laplacian_eigenmap").embedding) < 1e-6


def test_a_divisor_that_changes_sign_is_refused():
    with pytest.raises(manifold.DataError, match="form: affine"):
        run_on(SHEET - SHEET.mean(axis=0), method="lpp", optimizer={"form": "reweighted"})


@pytest.mark.parametrize("in_basis", [False, True])
@pytest.mark.parametrize("method", ["isomap", "mvu"])
def test_a_mapping_carries_an_isometric_map_to_new_rows(method, in_basis):
    plane = np.random.default_rng(0).random((160, 2)) * [1.3, 1]
    bent = np.column_stack([np.cos(plane[:, 0]), np.sin(plane[:, 0]), plane[:, 1]])
    found = run_on(bent, method=method, train=110, mapping="affine_mixture", optimizer={"in_basis": in_basis})
    test = found.columns["split"] == "test"
    assert np.corrcoef(pdist(found.embedding[test]), pdist(plane[test]))[0, 1] > 0.9


def test_classical_scaling_in_a_linear_basis_is_the_direct_one():
    found = run_on(SHEET, method="classical_mds", mapping="linear", optimizer={"in_basis": True})
    assert relative_error(found.embedding, run_on(SHEET, method="classical_mds").embedding) < 1e-9


def test_a_strangers_basis_takes_the_raw_form_only():
    class Squares(manifold.BasisMapping):
        offers: ClassVar = ("basis",)

        def fit_basis(self, problem):
            return {}

        def basis(self, fitted, rows):
            return np.column_stack([np.ones(len(rows)), rows, rows**2])

    with registered(squares=Squares):
        found = run_on(SHEET, method="kernel_eigenmap", mapping="squares")
        with pytest.raises(manifold.SpecError, match="form: raw"):
            setup_of(SHEET, method="lpp", mapping="squares")
    assert_parallel(
        found.embedding,
        plain_map(found.outcome.problem.basis, found.outcome.problem.weights.toarray(), "raw"),
    )
    np.testing.assert_allclose(place(found, SHEET), found.embedding, atol=1e-10)


@pytest.mark.parametrize(("inverse", "error"), [("regression", 0.1), ("pseudo_inverse", 0.3)])
def test_the_inverse_returns_to_the_manifold(inverse, error):
    found = run_on(SHEET, method="isomap", mapping={"name": "affine_mixture", "inverse": inverse})
    assert relative_error(invert(found, place(found, UNSEEN)), UNSEEN) < error
    assert np.isfinite(invert(found, np.full((1, 2), 1e6))).all()


@pytest.mark.parametrize("inverse", ["regression", "pseudo_inverse"])
def test_a_full_linear_map_is_inverted_exactly(inverse):
    found = run_on(SHEET + 5, method="lpp", dimensions=3, mapping={"inverse": inverse})
    np.testing.assert_allclose(invert(found, place(found, UNSEEN)), UNSEEN, atol=1e-6)


@pytest.mark.parametrize("method", ["kernel_eigenmap", "lpp"])
def test_a_rows_place_does_not_depend_on_its_batch(method):
    values = blobs(150, width=20, classes=1)[0]
    found = run_on(values[:100], method=method)
    rows = np.vstack([values[100:], np.full(20, 1e6)])
    together = place(found, rows)
    assert np.isfinite(together).all()
    np.testing.assert_array_equal(np.vstack([place(found, row[None]) for row in rows]), together)


def test_rows_far_from_every_kernel_are_flagged():
    model = run_on(SHEET, method="kernel_eigenmap").model
    assert model.place(UNSEEN).points["far"].mean() < 0.03
    assert model.place(UNSEEN + np.array([0, 5, 0])).points["far"].all()


def test_the_swiss_roll_of_the_paper_is_unrolled_also_between_the_training_rows():
    roll = {"name": "swissroll", "noise": 0.1, "turns": 1, "height": 40}
    grid, unseen = (manifold.build(manifold.Source, roll | {"grid": grid}).load() for grid in (True, False))
    found, direct = (run_on(grid.values, method=name) for name in ("kernel_eigenmap", "laplacian_eigenmap"))
    assert 1 < found.metrics["objective"] / direct.metrics["objective"] < 1.03
    correlations = np.corrcoef([*unseen.extras.values()], found.model.transform(unseen.values).T)[:2, 2:]
    assert np.abs(correlations).max(axis=1).min() > 0.98
