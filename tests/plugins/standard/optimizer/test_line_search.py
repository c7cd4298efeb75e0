"""Spectral direction, L-BFGS, and the solver and line search that they share."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

import manifold
from manifold_standard.optimizer import curvature
from manifold_standard.optimizer.curvature import Curvature
from manifold_standard.optimizer.lbfgs import LBFGS
from manifold_standard.optimizer.spectral_direction import SpectralDirection
from tests.support import blobs, relative_error, run_on, setup_of, states_of

FEATURES = blobs(60)[0]
BOTH = ["spectral_direction", "lbfgs"]


def laplacian(weights):
    return sparse.csr_array(sparse.diags_array(weights.sum(axis=1)) - weights)


def random_laplacian(count, degree):
    weights = sparse.random_array((count, count), density=degree / 2 / count, rng=0, format="csr")
    return laplacian(weights + weights.T)


def test_the_spectral_direction_solves_with_the_attraction_s_laplacian():
    setup = setup_of(FEATURES, method="sne", affinity={"perplexity": 3})
    gradient, hessian = FEATURES[:, :2], 4 * laplacian(setup.problem.weights.astype(float)).toarray()
    found = SpectralDirection(ridge=0.01).direction(setup.problem, setup.bind(), {"gradient": gradient})
    expected = -np.linalg.solve(hessian + 0.01 * hessian.diagonal().mean() * np.eye(60), gradient)
    assert relative_error(found, expected) < 1e-5


@pytest.mark.parametrize("name", [*BOTH, "homotopy"])
def test_the_curvature_is_factorised_once(name, monkeypatch):
    calls, splu = [], curvature.splu
    monkeypatch.setattr(curvature, "splu", lambda *given, **named: calls.append(1) or splu(*given, **named))
    assert len(run_on(FEATURES, method="ee", optimizer=name).history) > 10
    assert len(calls) == 1


def test_a_factor_that_would_fill_in_is_not_computed(monkeypatch):
    monkeypatch.setattr(curvature, "splu", lambda *given, **named: pytest.fail("factorised"))
    matrix, right = random_laplacian(6_000, 12), np.random.default_rng(0).normal(size=(6_000, 2))
    solver = Curvature(matrix, 0.1, "auto")
    shifted = matrix + 0.1 * matrix.diagonal().mean() * sparse.eye_array(6_000)
    assert relative_error(shifted @ solver.solve(right), right) < 0.5


def test_the_iterations_are_one_positive_definite_map_near_the_inverse():
    matrix = random_laplacian(50, 6)
    found, exact = (Curvature(matrix, 0.05, solver).solve(np.eye(50)) for solver in ("iterative", "direct"))
    assert found == pytest.approx(found.T, abs=1e-12)
    assert np.linalg.eigvals(found @ np.linalg.inv(exact)).real == pytest.approx(np.ones(50), abs=0.55)


def test_a_thinned_laplacian_is_sparser_and_close():
    matrix = random_laplacian(300, 200)
    thin, probes = curvature._thinned(matrix, 16), np.random.default_rng(0).normal(size=(300, 5))
    assert thin.nnz < matrix.nnz / 5
    assert thin.sum(axis=1) == pytest.approx(np.zeros(300), abs=1e-9)
    assert np.diag(probes.T @ thin @ probes) == pytest.approx(np.diag(probes.T @ matrix @ probes), rel=0.1)


def test_a_cheap_factor_solves_closer_than_one_that_is_thinned_like_the_iterations(monkeypatch):
    matrix = setup_of(blobs(300)[0], method="ee").bind().curvature()
    right = np.random.default_rng(0).normal(size=(300, 2))
    exact = Curvature(matrix.toarray(), 1e-3, "direct").solve(right)
    fine = Curvature(matrix, 1e-3, "auto").solve(right)
    monkeypatch.setattr(curvature, "_FINE_SHARES", curvature._SHARES)
    coarse = Curvature(matrix, 1e-3, "auto").solve(right)
    assert relative_error(fine, exact) < 0.5 * relative_error(coarse, exact)


def test_lbfgs_equals_the_dense_bfgs_update():
    setup = setup_of(
        FEATURES[:12], method="mds", optimizer={"name": "lbfgs", "history": 3, "precondition": False}
    )
    states = states_of(setup)[2:6]
    points = np.array([state.coordinates.ravel() for state in states])
    gradients = np.array([state.memory["gradient"].ravel() for state in states])
    steps, changes = np.diff(points, axis=0), np.diff(gradients, axis=0)
    inverse = np.eye(24) * (steps[-1] @ changes[-1]) / (changes[-1] @ changes[-1])
    for step, change in zip(steps, changes, strict=True):
        turn = np.eye(24) - np.outer(step, change) / (step @ change)
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
    found = setup.plan.optimizer.direction(setup.problem, setup.bind(), states[-1].memory)
    assert relative_error(found.ravel(), -inverse @ gradients[-1]) < 1e-6


def test_lbfgs_finds_the_minimum_of_rosenbrock_s_valley():
    class Valley(manifold.Loss):
        def evaluate(self, coordinates, *, exaggeration=1.0, value=True):
            flat = coordinates.ravel()
            return manifold.Evaluation(optimize.rosen(flat), optimize.rosen_der(flat).reshape(-1, 2))

    start = manifold.State(np.zeros((3, 2)))
    *_, last = LBFGS(precondition=False, max_steps=200).steps(setup_of(FEATURES).problem, Valley(), start)
    assert last.coordinates == pytest.approx(np.ones((3, 2)), abs=1e-5)


@pytest.mark.parametrize("method", ["ee", "sne", "tsne", "snest", "mds"])
@pytest.mark.parametrize("name", BOTH)
def test_the_objective_falls_to_where_scipy_finds_little_more(name, method):
    setup = setup_of(blobs(30, classes=1)[0], method=method, optimizer={"name": name, "max_steps": 400})
    states, loss = states_of(setup), setup.bind()
    values = np.array([state.value for state in states])
    plain = values[[state.records.get("exaggeration", 1) == 1 for state in states]]
    assert (np.diff(plain) <= 1e-4 * np.abs(plain[1:])).all()

    def both(flat):
        found = loss.evaluate(flat.reshape(30, -1))
        return found.value, found.gradient.ravel().astype(float)

    further = optimize.minimize(both, states[-1].coordinates.ravel(), jac=True, method="L-BFGS-B").fun
    # The attraction's curvature says little about time, and only L-BFGS learns the rest.
    share = 0.05 if (name, method) == ("spectral_direction", "snest") else 0.01
    assert values[-1] - further < share * (values[0] - further)


@pytest.mark.parametrize(
    "optimizer", ["lbfgs", *({"name": BOTH[0], "solver": s} for s in ("direct", "iterative"))], ids=str
)
def test_the_parts_of_a_disconnected_graph_end_apart(optimizer):
    ring = np.roll(np.eye(8), 1, axis=0)
    weights = np.pad(np.kron(np.eye(3), ring + ring.T), (0, 1))  # three rings, and a node on its own
    points = run_on(weights, kind="similarities", method="sne", optimizer=optimizer).embedding
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(25, np.inf))
    assert np.isfinite(points).all()
    assert (gaps.argmin(axis=1)[:24] // 8 == np.arange(24) // 8).all()


@pytest.mark.parametrize("name", BOTH)
def test_it_goes_on_from_any_state_to_the_same_bits(name):
    setup = setup_of(FEATURES, method="ee", optimizer={"name": name, "max_steps": 25})
    states = states_of(setup)
    for state in states[:-1]:
        again = states_of(setup, replace(state, evaluation=None))
        assert np.array_equal(again[-1].coordinates, states[-1].coordinates)


@pytest.mark.parametrize("name", BOTH)
def test_a_heavy_tail_does_not_let_the_first_steps_blow_the_map_up(name):
    keys = {"method": "ee", "kernel": "student"}
    found, reference = (run_on(FEATURES[:30], optimizer=given, **keys) for given in (name, "delta_bar_delta"))
    assert found.metrics["objective"] < 1.05 * reference.metrics["objective"]
