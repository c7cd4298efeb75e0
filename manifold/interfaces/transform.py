"""Preprocessing."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from manifold.data import Array, Arrays, Dataset
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    pass


class Transform(Component):
    """A preprocessing step: fitted on the training rows, then applied to any rows, each on its own."""

    slot: ClassVar[str] = "transform"
    needs: ClassVar[tuple[str, ...]] = ("data.features",)

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        return {}

    @abstractmethod
    def apply(self, fitted: Arrays, data: Dataset) -> Dataset: ...

    def invert(self, fitted: Arrays, values: Array) -> Array:
        """Undo `apply` on dense rows. A model has an inverse only if all its steps define this."""
        raise NotImplementedError
