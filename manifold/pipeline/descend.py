"""Step 3: drive the optimiser through its restarts, and keep the best."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from manifold.anchoring.start import anchored_start
from manifold.anchoring.tether import Tethered, tethered
from manifold.data import Array
from manifold.engine.ahead import tree_compiling
from manifold.engine.passes import all_finite
from manifold.errors import NumericalError, PluginError
from manifold.interfaces.objective import Loss
from manifold.interfaces.optimizer import State
from manifold.interfaces.pair_objective import PairObjective
from manifold.interfaces.problem import Problem
from manifold.pipeline.degeneracy import opened, parted
from manifold.pipeline.prepare import Setup
from manifold.runtime.observer import Observer, stage
from manifold.spec.plan import Plan

_CHECK = "Check its formula at very small and very large distances."


@dataclass(frozen=True, eq=False)
class Position:
    """All that a checkpoint holds. `best.value` is measured on `best.coordinates`."""

    restart: int = 0
    current: State | None = None
    best: State | None = None
    history: list[dict[str, float]] = field(default_factory=list)
    ends: tuple[State, ...] = ()
    """The coordinates and the value with which each restart ended."""


Keep = Callable[[Position], None]
Descend = Callable[[Setup, Observer, Position, Keep], tuple[Loss, Position]]


def descend(setup: Setup, observer: Observer, start: Position, keep: Keep) -> tuple[Loss, Position]:
    objective, problem = setup.plan.objective, setup.problem
    on_tree = isinstance(objective, PairObjective) and objective.engine == "tree"
    with (
        tree_compiling(problem.count, problem.dimensions, problem.time_dimensions)
        if on_tree
        else nullcontext()
    ):
        loss = setup.bind()
    return loss, run_restarts(setup, loss, observer, start, keep)


def run_restarts(setup: Setup, loss: Loss, observer: Observer, position: Position, keep: Keep) -> Position:
    """Run those that are left, handing `keep` each position from which they could resume."""
    plan, problem = setup.plan, setup.problem
    anchors = setup.anchors and setup.anchors.among(setup.train)
    tether = None if anchors is None else tethered(loss, anchors, problem)
    while position.restart < plan.restarts:
        attempt = problem.replace(restart=position.restart)
        state = position.current or State(_start(plan, attempt))
        if anchors and tether and position.current is None:
            with stage("start"):
                state = State(
                    opened(attempt, anchored_start(attempt, anchors, state.coordinates) - tether.centre)
                )
        halted = False
        with stage("optimise"):
            for following in () if state.stopped else plan.optimizer.steps(attempt, tether or loss, state):
                _require_finite(plan, tether or loss, state, following)
                state = following
                shown = _untethered(state, tether)
                position.history.append(_row(plan, attempt, shown))
                keep(Position(position.restart, state, position.best, position.history, position.ends))
                if halted := observer.on_step(shown, position.restart, plan.restarts):
                    state = replace(state, stopped="stopped by the callback")
                    break
            state = _untethered(state, tether)
            if "forces" in plan.objective.offers and "weights" not in state.memory and not halted:
                # Two leaves on one node have the same best place. A mapping's weights must keep their map.
                state = replace(state, coordinates=parted(attempt, state.coordinates))
                if anchors and anchors.pins:
                    state.coordinates[anchors.rows] = anchors.places
            value = float(loss.measure(state.coordinates))
            if not (np.isfinite(value) and _finite_nearby(plan, loss, state.coordinates)):
                raise NumericalError(
                    f"{_objective(plan)} is not finite at or right beside the final coordinates. {_CHECK}"
                )
        last = replace(state, value=value, stopped=state.stopped or "the optimiser ended", evaluation=None)
        best = _lower(position.best, last)
        ends = (*position.ends, replace(last, memory={}))
        position = Position(
            plan.restarts if halted else position.restart + 1, None, best, position.history, ends
        )
        keep(position)
    return position


def _untethered(state: State, tether: Tethered | None) -> State:
    return state if tether is None else replace(state, coordinates=tether.places(state.coordinates))


def joined(earlier: Position, later: Position) -> Position:
    """The position after `earlier` and then `later`, a descent that began where it ended, without a history."""
    assert later.best is not None
    best = _lower(earlier.best, later.best)
    return Position(later.restart, None, best, earlier.history + later.history, earlier.ends + later.ends)


def _lower(best: State | None, state: State) -> State:
    """A tie goes to the earlier restart."""
    assert state.value is not None
    return state if best is None or best.value is None or state.value < best.value else best


def _start(plan: Plan, problem: Problem) -> Array:
    with stage("start"):
        coordinates = np.asarray(plan.init.start(problem))
    if coordinates.shape != problem.shape:
        raise PluginError(f"The {plan.init} gave shape {coordinates.shape}, not {problem.shape}.")
    if not np.isfinite(coordinates).all():
        raise NumericalError(f"The {plan.init} gave coordinates that are not finite.")
    return opened(problem, coordinates) if "objective.gradient" in plan.optimizer.needs else coordinates


def _row(plan: Plan, problem: Problem, state: State) -> dict[str, float]:
    row: dict[str, float] = {"restart": problem.restart, "step": state.step}
    if state.value is not None:
        row["objective"] = float(state.value)
    row |= state.records
    for metric in plan.metrics:
        row |= metric.track(problem, state)
    return row


def _require_finite(plan: Plan, loss: Loss, before: State, after: State) -> None:
    if after.coordinates.shape != before.coordinates.shape:
        raise PluginError(f"The {plan.optimizer} changed the shape of the coordinates at step {after.step}.")
    if all_finite(after.coordinates) and (after.value is None or np.isfinite(after.value)):
        return
    for coordinates in (before.coordinates, after.coordinates):
        testable = "gradient" in plan.objective.offers and np.isfinite(coordinates).all()
        if testable and not _finite_at(loss, coordinates):
            raise NumericalError(
                f"{_objective(plan)} gave a value or gradient that is not finite at step {after.step}. "
                f"{_CHECK} Smaller steps may help."
            )
    raise NumericalError(
        f"The {plan.optimizer} gave coordinates that are not finite at step {after.step}. Take smaller steps."
    )


def _finite_nearby(plan: Plan, loss: Loss, coordinates: Array) -> bool:
    """A line search backs away from values that are not finite, and may then stall where they begin."""
    if "gradient" not in plan.objective.offers:
        return True
    gradient = loss.evaluate(coordinates, value=False).gradient
    if not np.isfinite(gradient).all():
        return False
    step = 1e-4 * max(map(np.ptp, coordinates.T)) * (gradient / (np.abs(gradient).max() or 1))
    return _finite_at(loss, coordinates - step)


def _finite_at(loss: Loss, coordinates: Array) -> bool:
    found = loss.evaluate(coordinates)
    return bool(np.isfinite(found.value or 0.0) and np.isfinite(found.gradient).all())


def _objective(plan: Plan) -> str:
    return f"The {plan.objective}" + (f" with the {plan.kernel}" if plan.kernel else "")
