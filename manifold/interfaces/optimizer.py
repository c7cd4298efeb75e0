"""What lowers an objective, and its state between two steps."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

from manifold.data import Array, Arrays
from manifold.interfaces.component import Component
from manifold.interfaces.metric import Findings, Outcome
from manifold.interfaces.objective import Evaluation, Loss

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem


class Optimizer(Component):
    """Steps a loss towards a minimum."""

    slot: ClassVar[str] = "optimizer"
    needs: ClassVar[tuple[str, ...]] = ("objective.gradient",)

    @abstractmethod
    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        """Yield a state after each step, the last with `stopped` set.

        A fresh start is `State(coordinates)`. Given a state that it yielded earlier, it must go on to
        yield exactly what it would have yielded next.
        """

    def without_warm_up(self) -> Self:
        """This optimiser without first steps that would undo a map, for one that runs it stage after stage."""
        return self

    def report(self, outcome: Outcome) -> Findings:
        """What it learned besides the coordinates."""
        return Findings()


@dataclass(frozen=True, eq=False)
class State:
    """An optimiser between two steps.

    `memory` holds all it needs to go on from here, so that a checkpoint is just a stored state. Arrays are
    never changed once yielded. `value` and `evaluation` belong to the latest point evaluated, which may be
    the one before `coordinates`; `evaluation` is not stored.
    """

    coordinates: Array
    step: int = 0
    value: float | None = None
    memory: Arrays = field(default_factory=dict)
    records: dict[str, float] = field(default_factory=dict)
    """Further columns for history.csv."""
    total: int | None = None
    """The number of steps planned, if known."""
    stopped: str | None = None
    """On the last state, why it is the last."""
    evaluation: Evaluation | None = None
