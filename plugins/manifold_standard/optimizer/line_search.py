"""Descent along directions that an optimiser proposes, with a line search that bears a noisy objective.

Single precision and the tree blur the value long before they blur the gradient. Where a change of value is
within that blur, the slopes at both ends of the step stand in for it (Hager and Zhang, 2005).
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Evaluation, Loss, Optimizer, Problem, SpecError, State
from manifold_standard.optimizer import warm_up
from manifold_standard.optimizer.reopening import reopened

_SUFFICIENT = 1e-4  # Armijo's share of the drop that the slope promises
_STILL_STEEP = 0.9
_GROWTH = 4.0
_MOST_GROWTHS = 3
_MOST_TRIALS = 40
_QUIET_STEPS = 10


@dataclass(frozen=True, eq=False)
class Move:
    """An accepted step of `length` times the direction. The two slopes put the minimum at `best_length`."""

    coordinates: Array
    found: Evaluation
    length: float
    best_length: float
    drop: float


class LineSearchOptimizer(Optimizer):
    """Steps along `direction` until the objective stops falling.

    From a collapsed start it first warms up under an exaggeration, and the objective may rise meanwhile.
    A wrapping optimiser may change the coordinates or the loss between two steps. It then hands over a
    state without a value, and the gradient in the memory is computed anew.
    """

    max_steps: int = Field(default=1_000, ge=1, description="The most steps; most cost one gradient.")
    tolerance: float = Field(
        default=1e-6,
        ge=0,
        description=f"Stop once {_QUIET_STEPS} steps in a row each lower the objective by less than this share.",
    )
    exaggeration: float | None = Field(
        default=None,
        ge=1,
        le=1e6,
        description=f"The factor on attraction at the start, which falls to 1 within {warm_up.STEPS} steps. "
        f"By default {warm_up.EXAGGERATION:,.0f}, but 1 if the start is already spread out like a map.",
    )

    @abstractmethod
    def direction(self, problem: Problem, loss: Loss, memory: Arrays) -> Array:
        """The step to try first from the point whose gradient is `memory["gradient"]`."""

    @abstractmethod
    def learn(self, memory: Arrays, direction: Array, move: Move) -> Arrays:
        """What to add to the memory, which is still that of the point before the move."""

    def resolve(self, problem: Problem) -> Self:
        if self.exaggeration not in (None, 1) and not warm_up.has_forces(problem):
            raise SpecError(
                f"The {problem.objective} has no attraction to exaggerate. Remove `exaggeration`.",
                ("exaggeration",),
            )
        return self

    def without_warm_up(self) -> Self:
        return self.replace(exaggeration=1.0)

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        coordinates, found, rough = np.asarray(state.coordinates, np.float64), None, None
        memory = state.memory or self._first_memory(problem, loss, coordinates)
        first = float(memory.get("first_exaggeration", 1.0))
        stale = state.value is None or not state.memory
        for step in range(state.step + 1, self.max_steps + 1):
            factor = warm_up.exaggeration_at(step - 1, first, self.max_steps)
            rough = (rough or (loss if loss.noisy else loss.rough())) if factor > 1 else None
            felt = warm_up.Exaggerated(rough, factor, float(memory["tether"])) if rough else loss
            if stale or factor != memory.get("exaggeration", 1.0):
                if factor > 1:
                    coordinates = reopened(problem, coordinates, step, warm_up.LEAST_SPREAD)
                found, stale = felt.evaluate(coordinates), False
                memory = memory | _point(found) | {"exaggeration": np.array(factor)}
            if not (np.isfinite(memory["value"]) and np.isfinite(memory["gradient"]).all()):
                # The pipeline turns this into an error that names the objective.
                yield State(coordinates, step, np.nan, memory, stopped="the objective is not finite")
                return
            direction = self.direction(problem, loss, memory)
            move = search(felt, coordinates, memory, direction, by_slopes=factor > 1)
            if move is None:
                stopped = "no step lowers the objective further" if factor == 1 else None
            else:
                quiet = memory["quiet"] + 1 if factor == 1 and self._is_slight(move, coordinates) else 0
                memory = memory | self.learn(memory, direction, move)
                memory |= _point(move.found) | {"quiet": np.array(quiet)}
                coordinates, found = move.coordinates, move.found
                stopped = "reached the last step" if step == self.max_steps else None
                stopped = "converged" if quiet >= _QUIET_STEPS else stopped
            if stopped and problem.time_dimensions:  # centred, so that |time| has a meaning
                coordinates = coordinates - coordinates.mean(axis=0)
            records = {"exaggeration": factor} if first > 1 else {}
            yield State(
                coordinates, step, float(memory["value"]), memory, records, self.max_steps, stopped, found
            )
            if stopped:
                return

    def _first_memory(self, problem: Problem, loss: Loss, start: Array) -> Arrays:
        wanted = warm_up.has_forces(problem) and warm_up.is_collapsed(start)
        first = self.exaggeration or (warm_up.EXAGGERATION if wanted else 1.0)
        tether = warm_up.TETHER * (loss.stiffness() or 0.0) if first > 1 else 0.0
        return {"quiet": np.array(0), "first_exaggeration": np.array(first), "tether": np.array(tether)}

    def _is_slight(self, move: Move, before: Array) -> bool:
        if move.drop > self.tolerance * abs(move.found.value or 0.0):
            return False
        # A start near the origin changes the value little while the map is still growing fast.
        spread = np.linalg.norm(before - before.mean(axis=0))
        return bool(np.linalg.norm(move.coordinates - before) <= 0.01 * spread)


def search(
    loss: Loss, coordinates: Array, memory: Arrays, direction: Array, by_slopes: bool = False
) -> Move | None:
    """Try the whole step; shorten it until the objective falls enough, or lengthen it while it is steep.

    `by_slopes` is for a gradient that is not the value's.
    """
    value, slope = float(memory["value"]), float(np.vdot(memory["gradient"], direction))
    if not slope < 0:
        return None
    blur = float(memory["blur"]) * abs(value)
    # Under a heavy tail a vast map can still lower the objective, and would then shrink only very slowly.
    longest = max(1.0, float(np.ptp(coordinates, axis=0).max())) / float(np.abs(direction).max())
    length, accepted, shortened = min(1.0, longest), None, False
    for trial in range(_MOST_TRIALS):
        moved = coordinates + length * direction
        found = loss.evaluate(moved)
        assert found.value is not None
        end_slope, drop = float(np.vdot(found.gradient, direction)), value - found.value
        if abs(drop) <= blur or (by_slopes and np.isfinite(drop)):
            drop = -0.5 * length * (slope + end_slope)
        finite = np.isfinite(drop) and np.isfinite(end_slope)
        if finite and drop >= -_SUFFICIENT * length * slope and (accepted is None or drop > accepted.drop):
            best_length = length / max(1 - end_slope / slope, 1 / _GROWTH)
            accepted = Move(moved, found, length, best_length, drop)
            if shortened or length == longest or trial >= _MOST_GROWTHS or end_slope >= _STILL_STEEP * slope:
                break
            length = min(_GROWTH * length, longest)
        elif accepted is not None:
            break
        else:
            # The minimum of the parabola through the two values and the first slope.
            share = 0.5 * length * slope / (drop + length * slope) if finite else 0.0
            length, shortened = length * min(0.5, max(0.1, share)), True
    return accepted


def _point(found: Evaluation) -> Arrays:
    blur = 1e-4 if found.gradient.dtype == np.float32 else 1e-13
    gradient = found.gradient.astype(np.float64)
    return {"value": np.array(found.value), "gradient": gradient, "blur": np.array(blur)}
