"""The contracts of kernels, objectives and optimisers. A check's docstring is its name."""

from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from manifold.contracts.trial import (
    Advice,
    Checks,
    Inapplicable,
    Trial,
    relative_error,
    require,
    require_close,
    samples,
    stored,
)
from manifold.data import Array, Matrix
from manifold.engine import PairSum, Term
from manifold.errors import PluginError, SpecError
from manifold.interfaces.objective import Objective
from manifold.interfaces.pair_objective import PairObjective
from manifold.interfaces.problem import Problem

_TREE_POINTS = 1_500
_TREE_TOLERANCE = 0.02
_SQUARED_DISTANCES = np.concatenate([[0], np.geomspace(1e-4, 1e4, 97)])


def vectorises(trial: Trial) -> None:
    """compiles to vector code"""
    try:
        Term(trial.component.similarity)
    except PluginError as error:
        raise Advice(f"{error} Until then it runs from a table, several times slower.") from None


def is_a_similarity(trial: Trial) -> None:
    """finite, non-negative and falling with distance"""
    values = np.broadcast_to(trial.component.joint(_SQUARED_DISTANCES), _SQUARED_DISTANCES.shape)
    wrong = ~(np.isfinite(values) & (values >= 0))
    require(
        not wrong.any(), f"It is {values[wrong.argmax()]:g} at s = {_SQUARED_DISTANCES[wrong.argmax()]:g}."
    )
    require(
        values[0] > values[-1],
        "It is no lower at s = 10,000 than at 0, so nothing draws neighbours together.",
    )
    rising = np.diff(values) > 1e-6 * values.max()
    if rising.any():
        raise Advice(
            f"It rises after s = {_SQUARED_DISTANCES[rising.argmax()]:.3g}, where neighbours would repel."
        )


def derivative_is_right(trial: Trial) -> None:
    """derivative against finite differences"""
    kernel, s = trial.component, np.geomspace(0.0123, 45.6, 40)
    plain = np.vectorize(lambda at: float(kernel.similarity(at)), otypes=[float])
    require_close(Term(kernel.joint)(s), plain(s), 1e-3, "The compiled and the plain values")
    differences = (plain(s * (1 + 1e-5)) - plain(s * (1 - 1e-5))) / (2e-5 * s)
    require_close(kernel.derivative(s), differences, 0.01, "The derivative and finite differences")


def kernel_suits_the_tree(trial: Trial) -> None:
    """tree against exact"""
    times = trial.problem.time_dimensions
    term = Term(trial.component.joint, timed=True)
    for points in _layouts(trial.problem):
        exact, tree = (
            PairSum(term, time_dimensions=times, angle=angle)(points).gradient for angle in (0, 0.5)
        )
        require_close(tree[:, :2], exact[:, :2], _TREE_TOLERANCE, "The forces on the tree and the exact ones")
        require_close(
            tree[:, 2:], exact[:, 2:], _TREE_TOLERANCE, "The time forces on the tree and the exact ones"
        )


def gradient_is_right(trial: Trial) -> None:
    """gradient against finite differences"""
    objective = _offering(trial, "gradient")
    if isinstance(objective, PairObjective):
        objective = objective.replace(engine="exact", precision="double")
    loss, points = objective.bind(trial.problem), _scattered(trial)
    gradient = loss.evaluate(points).gradient
    require(gradient.shape == points.shape, f"The gradient has shape {gradient.shape}, not {points.shape}.")
    directions = np.random.default_rng(1).normal(size=(8, *points.shape))
    slopes = np.tensordot(directions, gradient)

    def differences(step: float) -> Array:
        ends = [[loss.evaluate(points + sign * step * way).value for sign in (1, -1)] for way in directions]
        return np.subtract(*np.array(ends, float).T) / (2 * step)

    # The best step depends on the precision that the loss works in.
    nearest = min(map(differences, (1e-6, 1e-4, 1e-3, 1e-2)), key=lambda found: relative_error(slopes, found))
    require_close(slopes, nearest, 0.005, "The gradient and finite differences")


def evaluation_is_pure(trial: Trial) -> None:
    """equal coordinates give equal bits"""
    _offering(trial, "gradient")
    points = _scattered(trial)
    first = trial.loss.evaluate(points)
    gradient = first.gradient.copy()
    require(np.array_equal(points, _scattered(trial)), "`evaluate` wrote to the coordinates.")
    trial.loss.evaluate(2 * points)
    require(np.array_equal(first.gradient, gradient), "A later evaluation wrote to an earlier gradient.")
    again = trial.loss.evaluate(points)
    require(
        again.value == first.value and np.array_equal(again.gradient, gradient), "Two evaluations differ."
    )


def offers_are_kept(trial: Trial) -> None:
    """gives what it offers"""
    offers, count = trial.component.offers, trial.problem.count
    if "forces" in offers:
        found = trial.loss.evaluate(_scattered(trial))
        given = all(sums is not None and sums.shape == (count,) for sums in (found.pull, found.push))
        require(given, "`pull` and `push` need a value per point.")
    if "curvature" in offers:
        spectrum = np.linalg.eigvalsh(_symmetric(trial.loss.curvature(), count, "curvature"))
        require(spectrum[0] >= -1e-5 * spectrum[-1], "The curvature is not positive semi-definite.")
    if "quadratic_form" in offers:
        _symmetric(trial.loss.quadratic_form().matrix, count, "quadratic form")


def objective_suits_the_tree(trial: Trial) -> None:
    """tree against exact"""
    if (
        not isinstance(trial.given, PairObjective)
        or trial.component.repulsion_weights(trial.problem) is not None
    ):
        raise Inapplicable
    data = next(sample for sample in samples(_TREE_POINTS) if sample.kind == trial.setup.raw.kind)
    try:
        setups = [
            Trial(trial.given.replace(engine=engine), trial.keys | {"data": data}).setup
            for engine in ("exact", "tree")
        ]
    except SpecError:
        raise Inapplicable from None
    problem = setups[0].problem
    losses = [setup.plan.objective.bind(problem) for setup in setups]
    for points in _layouts(problem):
        # Without the attraction, which is exact in both and would hide the tree's error.
        exact, tree = (loss.evaluate(points, exaggeration=0.0).gradient for loss in losses)
        require_close(tree, exact, _TREE_TOLERANCE, "The repulsion on the tree and the exact one")


def run_descends(trial: Trial) -> None:
    """a small run lowers the objective"""
    require(
        trial.last.coordinates.shape == trial.problem.shape, "The run changed the shape of the coordinates."
    )
    before, after = (trial.loss.measure(points) for points in (trial.start, trial.last.coordinates))
    require(np.isfinite(after), f"The objective ended at {after}.")
    # A solver under constraints need not go below a start that breaks them.
    if "objective.gradient" in trial.setup.plan.optimizer.needs:
        require(after < before, f"The objective went from {before:.5g} to {after:.5g}.")


def states_are_sound(trial: Trial) -> None:
    """states stay as yielded, and the last says why it stopped"""
    for state, copied in trial.descent:
        for name, array in (state.memory | {"": state.coordinates}).items():
            same = np.asarray(array).tobytes() == np.asarray(copied.get(name)).tobytes()
            require(same, f"{name or 'coordinates'!r} of step {state.step} changed after it was yielded.")
    require(trial.last.stopped, "The last state does not set `stopped`.")
    require(not any(state.stopped for state, _ in trial.descent[:-1]), "It went on after setting `stopped`.")


def resumes(trial: Trial) -> None:
    """resumes bit for bit from a saved state"""
    states = [state for state, _ in trial.descent]
    if len(states) < 2:
        raise Inapplicable
    for index in sorted({0, len(states) // 3, len(states) - 2}):
        state, problem = states[index], trial.fresh_problem()
        saved = replace(
            state, coordinates=state.coordinates.copy(), memory=stored(state.memory), evaluation=None
        )
        resumed = list(
            islice(trial.component.steps(problem, trial.setup.plan.objective.bind(problem), saved), 4)
        )
        expected = states[index + 1 : index + 5]
        require(
            len(resumed) == len(expected)
            and all(
                np.array_equal(a.coordinates, b.coordinates) for a, b in zip(resumed, expected, strict=True)
            ),
            f"Resumed from step {state.step}, it takes other steps. Keep all that it needs in `State.memory`.",
        )


def _offering(trial: Trial, offer: str) -> Objective:
    if offer not in trial.component.offers:
        raise Inapplicable
    return trial.component


def _scattered(trial: Trial) -> Array:
    return 0.7 * np.random.default_rng(0).normal(size=trial.problem.shape)


def _layouts(problem: Problem) -> list[Array]:
    """Clusters as they are early in a run, and late."""
    rng = np.random.default_rng(0)
    space = 4 * rng.normal(size=(12, problem.dimensions))[np.arange(_TREE_POINTS) % 12]
    space += rng.normal(size=space.shape)
    times = 0.5 * rng.normal(size=(_TREE_POINTS, problem.time_dimensions))
    return [np.hstack([scale * space, times]) for scale in (0.3, 3.0)]


def _symmetric(matrix: Matrix, count: int, what: str) -> Array:
    require(matrix.shape == (count, count), f"The {what} has shape {matrix.shape} for {count} rows.")
    dense = matrix.toarray() if sparse.issparse(matrix) else matrix @ np.eye(count)
    require_close(dense.T, dense, 1e-5, f"The {what} and its transpose")
    return dense


CHECKS: Checks = {
    "kernel": (vectorises, is_a_similarity, derivative_is_right, kernel_suits_the_tree, run_descends),
    "objective": (
        gradient_is_right,
        evaluation_is_pure,
        offers_are_kept,
        objective_suits_the_tree,
        run_descends,
    ),
    "optimizer": (run_descends, states_are_sound, resumes),
}
