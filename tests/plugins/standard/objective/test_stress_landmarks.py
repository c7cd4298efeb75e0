import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.support import blobs, finite_differences, relative_error, run_on, setup_of


@pytest.mark.parametrize(("count", "landmarks"), [(30, 7), (30, 1_000), (1_200, 300)])
def test_it_is_the_stress_of_the_pairs_that_hold_a_landmark(count, landmarks):
    values, at = blobs(count)[0], np.random.default_rng(1).normal(size=(count, 2))
    setup = setup_of(values, objective={"name": "landmark_stress", "landmarks": landmarks})
    chosen = np.isin(range(count), setup.problem.rng("stress landmarks").permutation(count)[:landmarks])
    held = (chosen[:, None] | chosen) & ~np.eye(count, dtype=bool)
    held = held * (1 + 4 * (~chosen).sum() / chosen.sum() * np.outer(chosen, chosen))
    loss = setup.bind()
    assert loss.measure(at) == pytest.approx(np.sum(held * (cdist(values, values) - cdist(at, at)) ** 2) / 2)
    np.testing.assert_allclose(loss.curvature().diagonal(), 2 * held.sum(axis=1))
    if count < 100:
        assert relative_error(loss.evaluate(at).gradient, finite_differences(loss.measure, at)) < 1e-6


def test_its_map_has_nearly_the_least_stress_over_all_pairs():
    values = blobs(400, classes=6)[0]
    keys = {"objective": {"name": "landmark_stress", "landmarks": 100}, "optimizer": "lbfgs"}
    stress = setup_of(values, method="mds").bind().measure
    assert stress(run_on(values, method="mds", **keys).embedding) < 1.1 * stress(
        run_on(values, method="mds").embedding
    )
