"""Pressure points (Vladymyrov, 2019, Algorithm 1): minimise E(X, z) + μ Σ z², for μ = 0, Δ, 2Δ, ...

z is an extra axis that only the pressured points may use. They pass over the points that block them, and the
rising penalty μ brings them back to the map. Δ is the mean, least or greatest attraction d⁺ on a point.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Literal, Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Evaluation, Loss, Optimizer, Problem, SpecError, State, part
from manifold.engine import PairLoss, PairObjective
from manifold_pressure.extra_axis import ExtraAxis
from manifold_pressure.pressure import gaussian_lifts
from manifold_pressure.stages import Staged, packed

_SETTLING = -1
_HIGHEST_LIFT = 10.0  # for a point that nothing pulls back
_TREE_DIMENSIONS = 4


class PressurePoints(Staged):
    """Gets out of a local minimum by lending the pressured points an extra axis. It never ends higher."""

    inner: Optimizer = part("spectral_direction", "Minimises each stage.")
    settle: bool = Field(
        default=True, description="First run the inner optimiser to its minimum, without the extra axis."
    )
    schedule: Literal["mean", "min", "max"] = Field(
        default="mean", description="μ rises by the mean, the least or the greatest attraction on a point."
    )
    stages: int = Field(default=50, ge=1, description="The most values of μ before the axis is closed.")
    stage_steps: int = Field(default=200, ge=1, description="The most steps at each value of μ.")

    def resolve(self, problem: Problem) -> Self:
        settled = super().resolve(problem)
        assert isinstance(problem.objective, PairObjective)
        if problem.objective.engine == "tree" and problem.dimensions >= _TREE_DIMENSIONS:
            raise SpecError(
                f"The {self} adds an axis, and the tree holds at most {_TREE_DIMENSIONS}. "
                "Use fewer `dimensions`, or the objective's `engine: exact`."
            )
        return settled

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        assert isinstance(loss, PairLoss)
        if not state.memory:
            state = replace(state, memory={"stage": np.array(_SETTLING)})
            if not self.settle:
                state = replace(state, memory=_opening(loss, state.coordinates))
        while state.memory["stage"] == _SETTLING:
            moved = self.inner_step(problem, loss, state.coordinates, state.memory)
            memory = {"stage": np.array(_SETTLING)} | packed(moved)
            memory = _opening(loss, moved.coordinates) if moved.stopped else memory
            state = replace(moved, step=state.step + 1, memory=memory, total=None, stopped=None)
            yield state
        yield from self._lifted_steps(problem, loss, state)

    def _lifted_steps(self, problem: Problem, loss: PairLoss, state: State) -> Iterator[State]:
        rise = self._rise(loss)
        extended = ExtraAxis(
            loss, problem
        )  # one object for all stages, so that its curvature is factorised once
        wider = problem.replace(dimensions=problem.dimensions + 1)
        coordinates, memory = state.coordinates, state.memory
        found = loss.evaluate(coordinates)
        for step in count(state.step + 1):
            stage = int(memory["stage"])
            memory = self._regrouped(loss, found, memory, stage * rise, problem)
            extended.penalty, extended.free = stage * rise, memory["free"]
            moved = self.inner_step(wider, extended, extended.joined(coordinates, memory["heights"]), memory)
            coordinates, heights = extended.parted(moved.coordinates)
            found = loss.evaluate(coordinates)
            assert found.value is not None

            closed, ended = not memory["free"].any(), moved.stopped is not None
            kept = {name: item for name, item in memory.items() if not name.startswith("inner")}
            kept["heights"] = heights
            if found.value < memory["best_value"]:
                kept |= {"best": coordinates, "best_value": np.array(found.value)}
            if not closed and (ended or moved.step >= self.stage_steps):
                memory = kept | {"stage": np.array(stage + 1)}
            else:
                memory = kept | packed(moved)
            records = moved.records | {
                "penalty": stage * rise,
                "lifted_fraction": float(extended.free.mean()),
            }
            state = State(coordinates, step, found.value, memory, records, evaluation=found)
            if closed and ended:
                yield _lowest(loss, replace(state, stopped=f"no point is lifted, and then: {moved.stopped}"))
                return
            yield state

    def _rise(self, loss: PairLoss) -> float:
        attractions = loss.curvature().diagonal() / 4
        return float(getattr(np, self.schedule)(attractions[attractions > 0]))

    def _regrouped(
        self, loss: PairLoss, found: Evaluation, memory: Arrays, penalty: float, problem: Problem
    ) -> Arrays:
        """Lift the points that are newly pressured by their pressure, and put back those that no longer are."""
        was_free = memory["free"]
        if "inner_step" in memory and not was_free.any():
            return memory  # the axis has closed for good
        lifts = gaussian_lifts(loss, found, penalty)
        free = (lifts > 0) & (memory["stage"] < self.stages)
        if np.array_equal(free, was_free):
            return memory
        heights = np.where(was_free, memory["heights"], np.sqrt(np.minimum(lifts, _HIGHEST_LIFT)))
        # Without a value, the inner optimiser knows that its gradient is out of date.
        memory = {name: item for name, item in memory.items() if name != "inner_value"}
        return memory | {"free": free, "heights": np.where(free, heights, 0.0)}


def _opening(loss: PairLoss, coordinates: Array) -> Arrays:
    """The memory before the first point is lifted."""
    return {
        "stage": np.array(0),
        "free": np.zeros(len(coordinates), bool),
        "heights": np.zeros(len(coordinates)),
        "first": coordinates,
        "best": coordinates,
        "best_value": np.array(loss.evaluate(coordinates).value),
    }


def _lowest(loss: PairLoss, last: State) -> State:
    """The best map seen, by `measure`: on the tree, the values of the steps could rank two maps wrongly."""
    maps = [last.coordinates]
    for other in (last.memory["best"], last.memory["first"]):
        maps += [] if any(np.array_equal(other, known) for known in maps) else [other]
    best = min(maps, key=loss.measure)
    if best is last.coordinates:
        return last
    found = loss.evaluate(best)
    return replace(last, coordinates=best, value=found.value, evaluation=found)
