"""Which pairs of rows should lie close in the map."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from manifold.data import Matrix
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem


class Affinity(Component):
    """Which pairs should lie close, and how much it matters.

    One that offers "row_weights" counts a row's copies itself. Any other has its weights scaled by them.
    """

    slot: ClassVar[str] = "affinity"

    @abstractmethod
    def weights(self, problem: Problem) -> Matrix:
        """Symmetric non-negative n × n weights with an empty diagonal, from the data and its distances."""

    def neighbour_count(self, rows: int) -> int | None:
        """How many neighbours it would ask for among so many rows, so that a sweep can search once for all cells."""
        return None
