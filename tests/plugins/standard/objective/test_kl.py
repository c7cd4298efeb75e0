import numpy as np
import pytest
from scipy import stats

import manifold
from manifold.registry import active
from manifold_standard.kernels import Student
from tests.core.engine.reference import clustered, squared_distances
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

FEATURES = blobs(24)[0]


def dense_kl(problem, coordinates):
    _, s, tau = squared_distances(coordinates, problem.time_dimensions)
    others = ~np.eye(len(s), dtype=bool)
    log_k = (np.log(problem.kernel.similarity(s)) + tau)[others]
    return stats.entropy(problem.weights.toarray()[others], np.exp(log_k - log_k.max()))


@pytest.mark.parametrize(
    "kernel", [*active().names("kernel"), {"name": "student", "degrees_of_freedom": 0.7}], ids=str
)
def test_value_and_gradient_equal_the_definition(kernel):
    setup = setup_of(FEATURES, kernel=kernel, objective={"precision": "double"})
    points = clustered(24, 2, setup.problem.time_dimensions, scale=0.3)
    found = setup.bind().evaluate(points)
    assert found.value == pytest.approx(dense_kl(setup.problem, points), rel=1e-10)
    assert (
        relative_error(found.gradient, finite_differences(lambda at: dense_kl(setup.problem, at), points))
        < 1e-6
    )


def test_times_whose_exponential_overflows_float32():
    setup = setup_of(FEATURES, method="snest")
    points = clustered(24, 2, 1)
    points[:2, 2] = -6, 6
    found = setup.bind().evaluate(points)
    assert found.value == pytest.approx(dense_kl(setup.problem, points), rel=1e-4)
    assert (
        relative_error(found.gradient, finite_differences(lambda at: dense_kl(setup.problem, at), points))
        < 1e-3
    )


def test_exaggeration_scales_the_attraction_in_space_only():
    setup = setup_of(FEATURES, method="snest")
    loss, points = setup.bind(), clustered(24, 2, 1)
    offsets, s, _ = squared_distances(points, 1)
    attraction = (
        4 * ((setup.problem.weights.toarray() / (1 + s))[..., None] * offsets).sum(axis=1) * [1, 1, 0]
    )
    plain, exaggerated = loss.evaluate(points), loss.evaluate(points, exaggeration=5)
    assert relative_error(exaggerated.gradient - plain.gradient, 4 * attraction) < 1e-5
    assert exaggerated.value == plain.value


def test_pull_minus_push_is_the_curvature_along_a_new_axis():
    loss = setup_of(FEATURES, objective={"precision": "double"}).bind()
    points = clustered(24, 2)
    found = loss.evaluate(points)
    lifted = [loss.evaluate(np.column_stack([points, 1e-3 * row])).value for row in np.eye(24)]
    assert found.pull - found.push == pytest.approx(2 * (np.array(lifted) - found.value) / 1e-6, abs=1e-6)


def test_the_student_kernel_is_the_t_density():
    s = np.linspace(0, 20, 9)
    assert Student(degrees_of_freedom=2.5).similarity(s) == pytest.approx(
        stats.t.pdf(s**0.5, 2.5) / stats.t.pdf(0, 2.5)
    )


def test_a_run_on_the_tree_reports_the_exact_kl_of_its_coordinates():
    result = run_on(blobs(400)[0], objective={"engine": "tree"}, optimizer={"max_steps": 50}, metrics=["kl"])
    assert result.metrics["kl"] == pytest.approx(dense_kl(result.outcome.problem, result.embedding), rel=1e-9)
    assert "estimates" not in result.metrics


def test_the_engine_is_chosen_by_size_and_dimensions():
    many = blobs(2_100)[0]
    assert setup_of(FEATURES).plan.objective.engine == "exact"
    assert setup_of(many).plan.objective.engine == "tree"
    assert setup_of(many, dimensions=5).plan.objective.engine == "sampled"
    with pytest.raises(manifold.SpecError, match="up to 4 dimensions"):
        setup_of(many, dimensions=5, objective={"engine": "tree"})
