"""Adam (Kingma and Ba, 2015): each coordinate moves by its mean gradient over the root of its mean square.

A step is thus about `learning_rate` long however noisy the gradient is, which suits sampled repulsion.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Evaluation, Loss, Optimizer, Problem, State, parallel_map, spans
from manifold._shared import plain
from manifold.engine import jit
from manifold_standard.optimizer.schedules import SETTLING
from manifold_standard.optimizer.warm_up import has_forces

_STEPS_PER_VALUE = 10
_GROWTH = 1.3  # of the longest step, from a start that is small beside the learning rate


class Adam(Optimizer):
    """Steps of a set length, which falls evenly to nothing. It bears a noisy gradient."""

    effort: float = Field(default=1.0, gt=0, description="Multiplies the number of steps.")
    max_steps: int | None = Field(default=None, ge=1, description="By default 200, or 500 up to 10,000 rows.")
    learning_rate: float = Field(
        default=1.0,
        gt=0,
        description="The first steps' length in the kernel's units, or else in the map's own.",
    )
    momentum: float = Field(default=0.9, ge=0, lt=1, description="β₁, the memory of the mean gradient.")
    smoothing: float = Field(default=0.99, ge=0, lt=1, description="β₂, the memory of its mean square.")

    def resolve(self, problem: Problem) -> Self:
        steps = self.max_steps or (500 if problem.count <= 10_000 else 200)
        return self.replace(effort=1.0, max_steps=max(1, round(steps * self.effort)))

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        total, rough = self.resolve(problem).max_steps or 1, loss.rough()
        coordinates, memory = state.coordinates, state.memory
        for step in range(state.step, total):
            last, felt = step == total - 1, rough if loss.noisy or step < SETTLING * total else loss
            found = felt.at(step / total).evaluate(coordinates, value=last or step % _STEPS_PER_VALUE == 0)
            memory = memory or _first_memory(problem, loss, coordinates, found)
            opening = float(memory["first_length"]) * _GROWTH ** min(step, 200)
            rate = min(self.learning_rate * float(memory["unit"]) * (1 - step / total), opening)
            coordinates, memory = self._advance(problem, coordinates, found.gradient, memory, rate, step + 1)
            if last and problem.time_dimensions:  # centred, so that |time| has a meaning
                coordinates = coordinates - coordinates.mean(axis=0, dtype=np.float64)
            stopped = "reached the last step" if last else None
            yield State(
                coordinates, step + 1, found.value, memory, {"learning_rate": rate}, total, stopped, found
            )

    def _advance(
        self, problem: Problem, coordinates: Array, gradient: Array, memory: Arrays, rate: float, step: int
    ) -> tuple[Array, Arrays]:
        real = gradient.dtype.type
        before = [plain(each, real) for each in (gradient, coordinates, memory["mean"], memory["square"])]
        after = [np.empty_like(before[0]) for _ in range(3)]
        length = rate * np.sqrt(1 - self.smoothing**step) / (1 - self.momentum**step)
        settings = real(length), real(self.momentum), real(self.smoothing), real(memory["scale"])
        flat = [array.reshape(-1) for array in before + after]
        parallel_map(
            lambda span: _update(*(array[span] for array in flat), *settings), spans(gradient.size, 100_000)
        )
        if times := problem.time_dimensions:  # time sits in an exponent, where a long step is ruinous
            after[0][:, -times:] += 0.95 * (before[1][:, -times:] - after[0][:, -times:])
        return after[0], memory | {"mean": after[1], "square": after[2]}


def _first_memory(problem: Problem, loss: Loss, coordinates: Array, found: Evaluation) -> Arrays:
    spread, slope = (
        float(coordinates.std(axis=0).max()),
        float(np.sqrt(np.mean(np.square(found.gradient, dtype=float)))),
    )
    unit = 1.0 if has_forces(problem) else 0.1 * max(spread, slope / (loss.stiffness() or np.inf)) or 1.0
    zeros = np.zeros_like(found.gradient)
    numbers = {"unit": unit, "first_length": 0.1 * spread or unit, "scale": 1 / (slope or 1.0)}
    return {"mean": zeros, "square": zeros} | {name: np.array(number) for name, number in numbers.items()}


@jit
def _update(
    gradient: Array, coordinates: Array, mean: Array, square: Array, new_coordinates: Array, new_mean: Array,
    new_square: Array, length: float, momentum: float, smoothing: float, scale: float,
) -> None:  # fmt: skip
    """`scale` brings the gradient near 1, so that its square neither overflows nor vanishes."""
    for i in range(len(gradient)):
        slope = gradient[i] * scale
        new_mean[i] = slope + momentum * (mean[i] - slope)
        new_square[i] = slope * slope + smoothing * (square[i] - slope * slope)
        new_coordinates[i] = coordinates[i] - length * new_mean[i] / (
            np.sqrt(new_square[i]) + np.float32(1e-8)
        )
