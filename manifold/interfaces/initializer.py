"""Where a descent begins."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from manifold.data import Array
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem


class Initializer(Component):
    """Where the points start."""

    slot: ClassVar[str] = "init"

    @abstractmethod
    def start(self, problem: Problem) -> Array:
        """Coordinates of shape `problem.shape`."""
