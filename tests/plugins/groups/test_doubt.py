import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import roc_auc_score

import manifold
from manifold_groups.links import links_of
from manifold_groups.metric import Groups
from tests.plugins.groups.judging import judged, outcome_of
from tests.support import blobs, run_on


@pytest.mark.parametrize("keys", [{"method": "tsne"}, {"method": "snest"}, {"method": "classical_mds"}])
def test_rows_moved_into_another_group_are_doubted(keys):
    points, labels = blobs(300)
    outcome = run_on(points, **keys).outcome
    coordinates, moved = outcome.coordinates.copy(), np.arange(300) < 12
    coordinates[:12] = coordinates[100:112] + 1e-3
    assert (labels[:12] != labels[100:112]).all()
    shifted = manifold.Outcome(outcome.problem, None, manifold.State(coordinates), outcome.whole, coordinates)
    assert roc_auc_score(moved, Groups().score(shifted).points["doubt"]) > 0.98


def test_the_estimate_follows_the_formula_with_exact_ranks():
    points = np.random.default_rng(0).normal(size=(1_200, 3))
    outcome = outcome_of(points, points[:, :2])
    weights = links_of(outcome).graph.toarray()
    ranks = cdist(points[:, :2], points[:, :2]).argsort(axis=1).argsort(axis=1)
    k = np.maximum((weights > 0).sum(axis=1, keepdims=True), 15)
    terms = np.clip(np.log(np.maximum(ranks, 1) / k) / np.log(1_200 / (2 * k)), 0, 1)
    expected, found = (
        (weights * terms).sum(axis=1) / weights.sum(axis=1),
        Groups().score(outcome).points["doubt"],
    )
    assert np.abs(found - expected).mean() < 0.04 and np.corrcoef(found, expected)[0, 1] > 0.8


def test_a_true_map_leaves_little_doubt_and_a_blind_one_much():
    rng = np.random.default_rng(0)
    points = rng.random((800, 2))
    assert judged(points, points).points["doubt"].mean() < 0.06
    assert judged(points, rng.random((800, 2))).points["doubt"].mean() > 0.8
    assert judged(points, np.zeros((800, 2))).points["doubt"].min() == 1
