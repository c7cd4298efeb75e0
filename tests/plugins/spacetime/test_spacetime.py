from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import manifold
from manifold_spacetime.pseudo_euclidean import embed
from tests.core.engine.reference import squared_distances

SPECS = Path(__file__).parents[3] / "specs"


def test_proposition_2_reproduces_any_positive_affinity():
    weights = np.triu(np.random.default_rng(0).random((7, 7)) ** 40, 1)
    weights = (weights + weights.T) / (2 * weights.sum())
    points = embed(sparse.csr_array(weights), 6, 6, np.random.default_rng(0))
    _, s, tau = squared_distances(points, 6)
    assert tau.max() > 0
    assert np.allclose(np.exp(tau - s) - np.eye(7), weights, rtol=1e-6, atol=0)


def test_the_sparse_eigenproblem_equals_the_dense_one():
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((520, 520)) * (rng.random((520, 520)) < 0.02), 1)
    weights[0, 1:200] = 1
    weights = (weights + weights.T) / (2 * weights.sum())
    costs = -np.log(np.where(weights > 0, weights, weights[weights > 0].min() / 10)) * (1 - np.eye(520))
    centring = np.eye(520) - 1 / 520
    values, vectors = np.linalg.eigh(-centring @ costs @ centring / 2)
    expected = (vectors * np.sqrt(np.abs(values)))[:, [-1, -2, 0]]
    assert np.allclose(np.abs(embed(sparse.csr_array(weights), 2, 1, rng)), np.abs(expected), atol=1e-6)


def test_school_meets_the_paper_and_its_teachers_have_the_largest_times():
    result = manifold.run(SPECS / "snest_school.yaml")
    teachers = np.argsort(np.diff(result.outcome.problem.weights.indptr))[-2:]
    assert round(result.metrics["kl"], 2) <= 0.31
    assert set(np.argsort(np.abs(result.embedding[:, 2]))[-2:]) == set(teachers)


@pytest.mark.papers_data
def test_w5000_meets_the_paper_in_one_run():
    result = manifold.run(SPECS / "snest_w5000.yaml")
    weights, points = result.outcome.problem.weights.tocoo(), result.embedding

    def similarity(offsets):
        return np.exp(offsets[..., 2] ** 2) / (1 + np.square(offsets[..., :2]).sum(axis=-1))

    total = sum(similarity(points - point).sum() - 1 for point in points)
    kl = weights.data @ np.log(weights.data * total / similarity(points[weights.row] - points[weights.col]))
    assert result.metrics["kl"] == pytest.approx(kl, rel=1e-6)
    assert kl <= 2.57
