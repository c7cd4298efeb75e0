"""Pressure points (Vladymyrov, 2019, Algorithm 1): minimise E(X, z) + μ Σ z², for μ = 0, Δ, 2Δ, ...

z is an extra axis that only the pressured points may use. They pass over the points that block them, and the
rising penalty μ brings them back to the map. Δ is the mean, least or greatest attraction d⁺ on a point.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Evaluation, Loss, Optimizer, Problem, SpecError, State, part
from manifold.engine import PairLoss
from manifold_pressure.extra_axis import ExtraAxis
from manifold_pressure.pressure import gaussian_lifts
from manifold_pressure.stages import Staged, inner_steps, packed, require_plain, unpacked

_HIGHEST_LIFT = 10.0  # for a point that nothing pulls back


class PressurePoints(Staged):
    """Gets out of a local minimum by lending the pressured points an extra axis. It keeps the best map seen."""

    inner: Optimizer = part("lbfgs", "Minimises at each value of μ.")
    settle: Optimizer | None = part("lbfgs", "Finds the first minimum; with null, points are lifted at once.")
    schedule: Literal["mean", "min", "max"] = Field(
        default="mean", description="μ rises by the mean, the least or the greatest attraction on a point."
    )
    rounds: int = Field(
        default=3, ge=1, description="How often to run the algorithm, each from the best map."
    )
    entry: float = Field(
        default=0.05,
        ge=0,
        le=1,
        description="The share of its pressure at which a point joins those already lifted; 1 is the paper's.",
    )
    stages: int = Field(default=50, ge=1, description="The most values of μ before the axis is closed.")
    stage_steps: int = Field(default=60, ge=1, description="The most steps at each value of μ.")
    max_steps: int | None = Field(
        default=None, ge=1, description="The most steps in all; by default no limit."
    )

    def resolve(self, problem: Problem) -> Self:
        settled = super().resolve(problem)
        if self.settle is not None:
            require_plain(self, self.settle, "settle")
        assert problem.objective is not None
        try:
            problem.objective.resolve(problem.replace(dimensions=problem.dimensions + 1))
        except SpecError as error:
            raise SpecError(
                f"The {self} adds an axis, which the {problem.objective} cannot take. {error}"
            ) from None
        return settled

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        assert isinstance(loss, PairLoss)
        for following in self._unlimited_steps(problem, loss, state):
            if following.step == self.max_steps and not following.stopped:
                yield _lowest(loss, replace(following, stopped="reached the last step"))
                return
            yield following

    def _unlimited_steps(self, problem: Problem, loss: PairLoss, state: State) -> Iterator[State]:
        if self.settle is not None:
            settling = inner_steps(self.settle, problem, loss, state.coordinates, state.memory)
            while "round" not in state.memory:
                moved = next(settling)
                memory = _opening(loss, moved.coordinates, 0) if moved.stopped else packed(moved)
                state = replace(moved, step=state.step + 1, memory=memory, total=None, stopped=None)
                yield state
            del settling  # it holds the optimiser's arrays
        elif "round" not in state.memory:
            state = replace(state, memory=_opening(loss, state.coordinates, 0))

        attractions = loss.curvature().diagonal() / 4
        rise = float(getattr(np, self.schedule)(attractions[attractions > 0]))
        extended = ExtraAxis(loss, problem)  # one for all stages, so that its curvature is factorised once
        state = replace(state, evaluation=loss.evaluate(state.coordinates))
        while not state.stopped:
            extended.penalty = rise * int(state.memory["stage"])
            state = self._lifted_step(problem, loss, extended, state)
            yield state

    def _lifted_step(self, problem: Problem, loss: PairLoss, extended: ExtraAxis, state: State) -> State:
        """The states hold the map without the extra axis, and the plain objective there."""
        assert state.evaluation is not None
        memory = self._regrouped(problem, loss, state.evaluation, state.memory, extended.penalty)
        extended.free = memory["free"]
        wider = problem.replace(dimensions=problem.dimensions + 1)
        lifted = extended.joined(state.coordinates, memory["heights"])
        moved = next(inner_steps(self.inner.without_warm_up(), wider, extended, lifted, memory))
        coordinates, heights = extended.parted(moved.coordinates)
        found = loss.evaluate(coordinates)

        memory = unpacked(memory) | {"heights": heights}
        if found.value < memory["best_value"]:
            memory |= {"best": coordinates, "best_value": np.array(found.value)}
        closed = not extended.free.any()
        if not closed and (moved.stopped or moved.step >= self.stage_steps):
            memory |= {"stage": np.array(memory["stage"] + 1)}
        else:
            memory |= packed(moved)
        records = moved.records | {
            "penalty": extended.penalty,
            "lifted_fraction": float(extended.free.mean()),
        }
        state = State(coordinates, state.step + 1, found.value, memory, records, evaluation=found)
        if not (closed and moved.stopped):
            return state
        state, finished = _lowest(loss, state), int(memory["round"]) + 1
        if finished == self.rounds:
            return replace(state, stopped="every point is back on the map")
        return replace(state, memory=_opening(loss, state.coordinates, finished))

    def _regrouped(
        self, problem: Problem, loss: PairLoss, found: Evaluation, memory: Arrays, penalty: float
    ) -> Arrays:
        """Lift the points that are newly pressured, and put back those that no longer are."""
        was_free = memory["free"]
        if "inner_step" in memory and not was_free.any():
            return memory  # the axis stays closed for the rest of the round
        lifts = gaussian_lifts(loss, found, penalty)
        free = (lifts > 0) & (memory["stage"] < self.stages)
        if np.array_equal(free, was_free):
            return memory
        heights = np.sqrt(np.minimum(lifts, _HIGHEST_LIFT))
        if was_free.any():
            # Pressure is measured on the flat map. It overstates the push of neighbours that have left it.
            heights = np.where(was_free, memory["heights"], self.entry * heights)
        elif memory["round"]:
            # Otherwise a round that found nothing would be repeated exactly.
            heights *= problem.rng(f"round {memory['round']}").choice([-1, 1], len(heights))
        # Without a value, the inner optimiser knows that its gradient is out of date.
        memory = {name: item for name, item in memory.items() if name != "inner_value"}
        return memory | {"free": free, "heights": np.where(free, heights, 0.0)}


def _opening(loss: PairLoss, coordinates: Array, rounds_done: int) -> Arrays:
    """The memory at the start of a round."""
    return {
        "round": np.array(rounds_done),
        "stage": np.array(0),
        "free": np.zeros(len(coordinates), bool),
        "heights": np.zeros(len(coordinates)),
        "first": coordinates,
        "best": coordinates,
        "best_value": np.array(loss.evaluate(coordinates).value),
    }


def _lowest(loss: PairLoss, last: State) -> State:
    """The round's best map, by `measure`: on the tree, the values of the steps could rank two maps wrongly."""
    maps = [last.coordinates]
    for other in (last.memory[name] for name in ("best", "first") if name in last.memory):
        maps += [] if any(np.array_equal(other, known) for known in maps) else [other]
    best = min(maps, key=loss.measure)
    if best is last.coordinates:
        return last
    found = loss.evaluate(best)
    return replace(last, coordinates=best, value=found.value, evaluation=found)
