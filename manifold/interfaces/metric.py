"""What judges a map: the `Metric`, what it is given, and what it gives back."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar

from manifold.data import Array, Arrays, Dataset
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    from manifold.interfaces.objective import Loss
    from manifold.interfaces.optimizer import State
    from manifold.interfaces.problem import Problem


class Metric(Component):
    """Judges a finished map."""

    slot: ClassVar[str] = "metric"

    @abstractmethod
    def score(self, outcome: Outcome) -> Findings: ...

    def track(self, problem: Problem, state: State) -> dict[str, float]:
        """Cheap values to add to history.csv at each step."""
        return {}


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished map.

    `problem`, `loss` and `state` cover the rows that were optimised; `whole` and `coordinates` cover every
    row. They differ only under `train:`, and then `train` holds the positions of the optimised rows. For a
    map made by another tool `loss` is None.
    """

    problem: Problem
    loss: Loss | None
    state: State
    whole: Problem
    coordinates: Array
    train: Array | None = None
    restarts: tuple[State, ...] = ()
    """The coordinates and the value with which each restart ended. `state` is the lowest."""
    raw: Dataset | None = None
    """Every row as it was read, before preprocessing."""


@dataclass(frozen=True, eq=False)
class Findings:
    """Results by name, each of which has its place in the run's folder."""

    numbers: dict[str, float] = field(default_factory=dict)
    """Top-level numbers of metrics.json."""
    estimates: dict[str, float | None] = field(default_factory=dict)
    """The names of the numbers that are not exact, each with its standard error if that is known."""
    curves: dict[str, list[Any]] = field(default_factory=dict)
    """Lists in metrics.json."""
    points: Arrays = field(default_factory=dict)
    """Columns of embedding.csv, with a value for every row or for every optimised row."""
    arrays: Arrays = field(default_factory=dict)
    """Each is saved as <name>.npy."""
    figures: dict[str, Callable[[Any], None]] = field(default_factory=dict)
    """Each draws on the empty matplotlib Figure it is given, which is saved as <name>.png."""
    remarks: dict[str, str] = field(default_factory=dict)
    """Lines of the closing summary, by heading."""
    marker_size: str | None = None
    """The column of `points` that the picture should show as marker size."""
    tables: dict[str, Arrays] = field(default_factory=dict)
    """Each holds columns of equal length, and is saved as <name>.csv."""
    landmarks: Arrays = field(default_factory=dict)
    """Words for the report to write on the map, each amid the rows that it lists. Earlier ones get room first."""

    def __or__(self, other: Findings) -> Findings:
        names = [entry.name for entry in fields(self) if entry.name != "marker_size"]
        merged = {name: getattr(self, name) | getattr(other, name) for name in names}
        return Findings(**merged, marker_size=other.marker_size or self.marker_size)
