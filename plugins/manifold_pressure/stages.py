"""What the optimisers share that run another one stage after stage."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from manifold import Array, Arrays, Loss, Optimizer, Problem, SpecError, State
from manifold._shared import nest, unnest
from manifold_pressure.pressure import require_pairs

_PASSED_ON = {"objective.gradient", "objective.curvature"}


class Staged(Optimizer):
    """The inner optimiser's state lives in the outer one's memory, and is absent at the start of a stage."""

    needs: ClassVar[tuple[str, ...]] = ("objective.gradient", "objective.forces")

    inner: Optimizer

    def resolve(self, problem: Problem) -> Self:
        require_pairs(self, problem)
        require_plain(self, self.inner, "inner")
        return self


def require_plain(outer: Optimizer, inner: Optimizer, key: str) -> None:
    if not set(inner.needs) <= _PASSED_ON:
        raise SpecError(
            f"The {outer} wraps a plain gradient optimiser, and the {inner} is not one. "
            "These would fit: delta_bar_delta, lbfgs, scg, spectral_direction.",
            (key,),
        )


def inner_steps(
    inner: Optimizer, problem: Problem, loss: Loss, coordinates: Array, memory: Arrays
) -> Iterator[State]:
    """The inner optimiser's next states, from the one that `packed` left in the memory."""
    own = unnest("inner", memory)
    value = float(memory["inner_value"]) if "inner_value" in memory else None
    state = State(coordinates, int(memory.get("inner_step", 0)), value, own)
    for following in inner.steps(problem, loss, state):
        state = following
        yield state
    yield replace(state, stopped="the optimiser ended")


def packed(state: State) -> Arrays:
    """An inner state, apart from its coordinates, as entries of the outer memory."""
    memory = nest("inner", state.memory) | {"inner_step": np.array(state.step)}
    return memory if state.value is None else memory | {"inner_value": np.array(state.value)}


def unpacked(memory: Arrays) -> Arrays:
    """The outer memory without what `packed` added."""
    return {name: item for name, item in memory.items() if not name.startswith("inner")}
