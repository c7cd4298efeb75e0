"""Gradient descent with momentum and a gain per coordinate (Jacobs, 1988).

gain ← gain + 0.2 while the gradient opposes the velocity, else gain × decay
velocity ← momentum × velocity − rate × gain × gradient
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Loss, Optimizer, Problem, State, parallel_map, spans
from manifold.engine import jit
from manifold_standard import schedules
from manifold_standard.schedules import Pace

_LONGEST_STEP = 5.0
_LONGEST_TIME_STEP = 0.05  # time sits in an exponent, so it must move slowly
_LARGEST_TIME_GAIN = 10.0
_STEPS_PER_VALUE = 10


class DeltaBarDelta(Optimizer):
    """Momentum descent with a gain per coordinate, under an exaggeration that falls smoothly to 1."""

    effort: float = Field(
        default=1.0, gt=0, description="Multiplies the default number of steps: more time, a lower objective."
    )
    max_steps: int | None = Field(
        default=None,
        ge=1,
        description="By default 2,000 for a graph; otherwise 300, or 750 under 5,000 rows.",
    )
    exaggeration: float | None = Field(
        default=None,
        ge=1,
        description="The factor on attraction at the start: 12, or 4 in the paper's schedule.",
    )
    exaggerated_share: float = Field(
        default=0.5, ge=0, lt=1, description="The share of the steps over which the exaggeration falls to 1."
    )
    learning_rate: float | None = Field(
        default=None,
        gt=0,
        description="A fixed factor on the gradient, as in scikit-learn; by default it adapts.",
    )
    schedule: Literal["annealed", "paper"] = Field(
        default="annealed",
        description="`paper` is the space-time paper's: fixed rates and one gain for all times.",
    )

    def resolve(self, problem: Problem) -> Self:
        if self.schedule == "paper":
            steps, exaggeration = 5_000, 4.0
        else:
            steps, exaggeration = (
                2_000 if problem.data.is_graph else 750 if problem.count < 5_000 else 300,
                12.0,
            )
        return self.replace(
            effort=self.effort if self.max_steps else 1.0,
            max_steps=self.max_steps or max(1, round(steps * self.effort)),
            exaggeration=self.exaggeration or exaggeration,
        )

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        settled = self.resolve(problem)
        total = settled.max_steps or 1
        # Exaggeration and the limits on a step's length make sense only for forces with a kernel's scale.
        has_forces = problem.objective is not None and "forces" in problem.objective.offers
        coordinates, memory = state.coordinates, state.memory or _first_memory(loss, state.coordinates)
        rough = None
        for step in range(state.step, total):
            pace = settled._pace(step, total, float(memory["natural_rate"]), has_forces)
            rough = (rough or loss.rough()) if pace.rough else None
            wanted = not has_forces or step % _STEPS_PER_VALUE == 0 or step == total - 1
            found = (rough or loss).evaluate(coordinates, exaggeration=pace.exaggeration, value=wanted)
            if not has_forces and found.value is not None:
                memory = _braked(memory, found.value)
            coordinates, memory = settled._advance(
                problem, coordinates, found.gradient, memory, pace, has_forces
            )
            last = step == total - 1
            if last and problem.time_dimensions:
                coordinates = coordinates - coordinates.mean(
                    axis=0, dtype=np.float64
                )  # so that |time| has meaning
            records = {"exaggeration": pace.exaggeration} if has_forces else {}
            stopped = "reached the last step" if last else None
            yield State(coordinates, step + 1, found.value, memory, records, total, stopped, found)

    def _pace(self, step: int, total: int, natural: float, has_forces: bool) -> Pace:
        exaggeration = (self.exaggeration or 1.0) if has_forces else 1.0
        if self.schedule == "paper":
            pace = schedules.paper(step, exaggeration)
        else:
            pace = schedules.annealed(step, total, exaggeration, self.exaggerated_share, natural)
        return pace if self.learning_rate is None else replace(pace, rate=self.learning_rate)

    def _advance(
        self,
        problem: Problem,
        coordinates: Array,
        gradient: Array,
        memory: Arrays,
        pace: Pace,
        has_forces: bool,
    ) -> tuple[Array, Arrays]:
        dtype = np.float32 if gradient.dtype == np.float32 else np.float64
        before = [
            np.require(a, dtype, ["C", "W"]) for a in (gradient, coordinates, memory["velocity"], memory["gains"])
        ]
        after = [np.empty_like(before[0]) for _ in range(3)]
        space = gradient.shape[1] - problem.time_dimensions
        limits = np.empty((4, gradient.shape[1]), dtype)
        limits[:, :space].T[:] = (
            pace.rate * memory["brake"],
            _LONGEST_STEP if has_forces else np.inf,
            0.01,
            np.inf,
        )
        limits[:, space:].T[:] = pace.time_rate, _LONGEST_TIME_STEP, 0.01, _LARGEST_TIME_GAIN
        annealed = self.schedule == "annealed"
        if not annealed and problem.time_dimensions:
            gain = before[3][0, space]
            downhill = np.vdot(before[0][:, space:], before[2][:, space:]) < 0
            limits[2:, space:] = min(_LARGEST_TIME_GAIN, gain + 0.2 if downhill else max(0.01, 0.8 * gain))
        settings = (
            np.tile(limits, _TILE),
            dtype(pace.momentum),
            dtype(schedules.E("DN", 0.9) if annealed else 0.8),
            annealed,
        )
        flat = [array.reshape(-1) for array in before + after]
        parallel_map(
            lambda span: _update(*(array[span] for array in flat), *settings),
            spans(gradient.size, 256 * _TILE * gradient.shape[1]),
        )
        return after[0], memory | {"velocity": after[1], "gains": after[2]}


_TILE = 128  # rows per pass of the update's inner loop, which is then long enough to vectorise


def _first_memory(loss: Loss, coordinates: Array) -> Arrays:
    return {
        "velocity": np.zeros_like(coordinates),
        "gains": np.ones_like(coordinates),
        "natural_rate": np.array(1 / (loss.stiffness() or _curvature_along_gradient(loss, coordinates))),
        "brake": np.array(1.0),
        "value": np.array(np.inf),
    }


def _curvature_along_gradient(loss: Loss, coordinates: Array) -> float:
    gradient = loss.evaluate(coordinates).gradient.astype(np.float64)
    if not 0 < np.linalg.norm(gradient) < np.inf:
        return 1.0
    length = 0.1 * float(np.linalg.norm(coordinates - coordinates.mean(axis=0)) or 1.0)
    moved = loss.evaluate(coordinates - gradient * (length / np.linalg.norm(gradient))).gradient
    return float(np.linalg.norm(moved - gradient) or np.linalg.norm(gradient)) / length


def _braked(memory: Arrays, value: float) -> Arrays:
    """With no known limit on a step, a rise in the objective stops the motion and cuts the rate."""
    if value <= memory["value"] + 1e-6 * abs(memory["value"]):
        return memory | {"value": np.array(value), "brake": np.minimum(1.0, 1.05 * memory["brake"])}
    still = {"velocity": np.zeros_like(memory["velocity"]), "gains": np.ones_like(memory["gains"])}
    return memory | still | {"value": np.array(value), "brake": 0.25 * memory["brake"]}


@jit
def _update(
    gradient: Array, coordinates: Array, velocity: Array, gains: Array,
    new_coordinates: Array, new_velocity: Array, new_gains: Array,
    limits: Array, momentum: float, decay: float, look_ahead: bool,
) -> None:  # fmt: skip
    """One step on flattened arrays. The rows of `limits` are rate, longest step, least and greatest gain."""
    for start in range(0, len(gradient), limits.shape[1]):
        for place in range(min(limits.shape[1], len(gradient) - start)):
            i = np.uint64(start + place)
            gain = gains[i] + np.float32(0.2) if velocity[i] * gradient[i] < 0 else gains[i] * decay
            gain = min(max(gain, limits[2, place]), limits[3, place])
            speed = momentum * velocity[i] - limits[0, place] * gain * gradient[i]
            speed = min(max(speed, -limits[1, place]), limits[1, place])
            # Nesterov's method, kept in terms of the point where the next gradient is taken.
            move = speed + momentum * (speed - velocity[i]) if look_ahead else speed
            # The limits must not hide a gradient that is not finite.
            new_coordinates[i] = coordinates[i] + move if abs(gradient[i]) < np.inf else gradient[i]
            new_velocity[i], new_gains[i] = speed, gain
