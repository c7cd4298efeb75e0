"""How unlike two rows are."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from manifold.data import Array, Arrays, Dataset
from manifold.data.distances import Distances
from manifold.errors import NumericalError
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem


class Dissimilarity(Component):
    """How unlike two rows are. Define `between`, and `fit` if it depends on the data as a whole.

    One that is no function of two rows, such as a path length in a graph, overrides `bind` instead and
    sets `offers = ()`.
    """

    slot: ClassVar[str] = "dissimilarity"
    needs: ClassVar[tuple[str, ...]] = ("data.features",)
    offers: ClassVar[tuple[str, ...]] = ("new_rows",)

    def fit(self, data: Dataset) -> Arrays:
        """Statistics of the training data that `between` needs. Raise `DataError` if it is undefined there."""
        return {}

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        """The len(rows) × len(others) dissimilarities between two dense blocks of features."""
        raise NotImplementedError(f"The {self} must define `between` or `bind`.")

    def bind(self, problem: Problem) -> Distances:
        """The dissimilarities among the problem's rows."""
        fitted, features = self.fit(problem.data), problem.dense_features

        def rows(indices: Array) -> Array:
            block = self.between(fitted, features[indices], features)
            if not np.isfinite(block).all():
                row = indices[np.argmin(np.isfinite(block).all(axis=1))]
                raise NumericalError(f"The {self} is not finite for row {row + 1} of {problem.data.origin}.")
            return block

        return Distances(len(features), rows, str(self))

    def reference(self) -> Dissimilarity:
        """The measure to judge a map by. One that has seen the labels or the map returns its plain base."""
        return self
