"""Distances between rows of features, whose neighbours are searched for when comparing all pairs would be slow."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.data.distances import Distances, Neighbours
from manifold.neighbours.dense import DenseComparer
from manifold.neighbours.gaps import Gap, GapComparer
from manifold.neighbours.groups import Comparer
from manifold.neighbours.search import search
from manifold.neighbours.sparse import SparseComparer
from manifold.runtime.threads import spans

_SPARSE_BELOW = 0.04  # the share of values that are not 0


class SearchedDistances(Distances):
    """Under any measure. `between` takes two arrays of row numbers, or an array and a slice."""

    exact_up_to = 10_000
    recall = 0.98

    def __init__(self, count: int, between: Callable[[Array, Array | slice], Array], name: str) -> None:
        super().__init__(count, lambda indices: between(indices, slice(None)), name)
        self._between = between

    @cached_property
    def comparer(self) -> Comparer:
        return Comparer(
            self.count, lambda rows, others: self._checked(self._between(rows, others), rows, others)
        )

    def neighbours(self, k: int) -> Neighbours:
        if self.exact or self.count <= max(self.exact_up_to, 20 * k):
            return super().neighbours(k)
        return search(self.comparer, k, self.recall, self.rng())

    def _checked(self, block: Array, rows: Array, others: Array) -> Array:
        if block.min() < 0:  # rounding may leave a row just below 0 from itself
            block = np.where(rows[:, None] == others, 0, block)
            self._require_positive(block)
        return block


class CompiledDistances(SearchedDistances):
    """Under a `Gap`, to about four digits. The features may be sparse or float32, and are not copied to float64.

    All pairs, and neighbours that must be exact, come from `plain`, which binds the same measure in full precision.
    """

    exact_up_to = 5_000

    def __init__(self, features: Matrix, gap: Gap, name: str, plain: Callable[[], Distances]) -> None:
        super().__init__(features.shape[0], self._measured, name)
        self._features, self._gap, self._plain = features, gap, plain

    def pairs(self) -> Array:
        return self._plain().pairs()

    def neighbours(self, k: int) -> Neighbours:
        if not self.exact:
            return super().neighbours(k)
        plain = self._plain()
        plain.seed, plain.exact = self.seed, True
        return plain.neighbours(k)

    @cached_property
    def comparer(self) -> GapComparer:
        features = self._features
        if self._gap.binary:
            features = features != 0
        sample = features[:: max(1, self.count // 500)]
        filled = (sample.nnz if sparse.issparse(sample) else np.count_nonzero(sample)) / np.prod(sample.shape)
        if filled < _SPARSE_BELOW or (sparse.issparse(features) and np.prod(features.shape) > 200_000_000):
            blocks = [sparse.csr_array(features[span]) for span in spans(self.count, 8_192)]
            return SparseComparer(sparse.vstack(blocks, "csr"), self._gap)
        return DenseComparer(features.toarray() if sparse.issparse(features) else features, self._gap)

    def _measured(self, rows: Array, others: Array | slice) -> Array:
        others = np.arange(self.count)[others]
        return self.comparer.distances(self.comparer.block(rows, others))
