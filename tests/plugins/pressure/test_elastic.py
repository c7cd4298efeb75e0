import numpy as np
import pytest

import manifold
from tests.core.engine.reference import clustered
from tests.plugins.pressure.plain import dense_objective
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

FEATURES = blobs(24)[0]


@pytest.mark.parametrize("kernel", ["gaussian", "student", "spacetime"])
@pytest.mark.parametrize("weighting", ["uniform", "distance"])
def test_value_and_gradient_equal_the_definition(kernel, weighting):
    objective = {"weighting": weighting, "strength": 7, "precision": "double"}
    setup = setup_of(FEATURES, method="ee", kernel=kernel, objective=objective)
    points, plain = clustered(24, 2, setup.problem.time_dimensions, scale=0.3), dense_objective(setup.problem)
    found = setup.bind().evaluate(points)
    assert found.value == pytest.approx(plain(points), rel=1e-6)
    assert relative_error(found.gradient, finite_differences(plain, points)) < 1e-5


def test_the_tree_agrees_with_the_exact_sum():
    features, points = blobs(800)[0], 4 * np.random.default_rng(0).normal(size=(800, 2))
    exact, tree = (
        setup_of(features, method="ee", objective={"engine": engine}).bind().evaluate(points)
        for engine in ("exact", "tree")
    )
    assert 0 < relative_error(tree.push, exact.push) < 0.02
    assert tree.value == pytest.approx(exact.value, rel=1e-3)


def test_weights_by_distance_stay_off_the_tree():
    by_distance = {"weighting": "distance"}
    assert setup_of(blobs(2_100)[0], method="ee", objective=by_distance).plan.objective.engine == "exact"
    with pytest.raises(manifold.SpecError, match="weighting: uniform"):
        setup_of(FEATURES, method="ee", objective=by_distance | {"engine": "tree"})


def test_weights_by_distance_serve_a_disconnected_graph():
    triangles = np.kron(np.eye(2), 1 - np.eye(3))
    points = run_on(
        triangles, kind="similarities", method="ee", objective={"weighting": "distance"}
    ).embedding
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    assert gaps[:3, 3:].min() > gaps[:3, :3].max()
