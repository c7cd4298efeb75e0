"""How unlike two rows are."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy import sparse

from manifold.data import Array, Arrays, Dataset
from manifold.data.distances import Distances
from manifold.errors import NumericalError
from manifold.interfaces.component import Component
from manifold.runtime.threads import spans

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem

_DENSE_UP_TO = 200_000_000  # values; a larger sparse table is made dense a block at a time
_BLOCK_VALUES = 4_000_000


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
        from manifold.neighbours.distances import SearchedDistances

        fitted, features = self.fit(problem.data), problem.data.values
        if not sparse.issparse(features) or np.prod(features.shape) <= _DENSE_UP_TO:
            features = problem.dense_features

        def between(rows: Array, others: Array | slice) -> Array:
            if sparse.issparse(features):
                mine, theirs = features[rows].toarray(), features[others]
                parts = spans(theirs.shape[0], _BLOCK_VALUES // features.shape[1])
                block = np.hstack([self.between(fitted, mine, theirs[part].toarray()) for part in parts])
            else:
                block = self.between(fitted, features[rows], features[others])
            if not np.isfinite(block).all():
                row = rows[np.argmin(np.isfinite(block).all(axis=1))]
                raise NumericalError(f"The {self} is not finite for row {row + 1} of {problem.data.origin}.")
            return block

        return SearchedDistances(problem.count, between, str(self))

    def reference(self) -> Dissimilarity:
        """The measure to judge a map by. One that has seen the labels or the map returns its plain base."""
        return self
