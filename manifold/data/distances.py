"""A dissimilarity bound to data: all pairs, some rows, or nearest neighbours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold.data.dataset import Array, Matrix
from manifold.errors import NumericalError
from manifold.runtime.memory import require_memory
from manifold.runtime.threads import parallel_map, spans

_BLOCK_ENTRIES = 2_000_000


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Each point's k nearest others, nearest first, as two n × k arrays.

    A point is left out of its own row by index, so a duplicate is a neighbour at distance 0. A row with
    fewer than k neighbours ends in index -1 and infinite distance.
    """

    indices: Array
    distances: Array

    def graph(self, weights: Array | None = None) -> Matrix:
        """The directed graph as CSR, holding `weights` (n × k) or else the distances. Zeros stay stored."""
        present = self.indices >= 0
        starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
        values = self.distances if weights is None else weights
        return sparse.csr_array((values[present], self.indices[present], starts), shape=(len(present),) * 2)


class Distances:
    """Dissimilarities among `count` points, given `rows(indices)`, a len(indices) × count array.

    NaN marks an unknown value. Subclass it to offer a faster `neighbours` or `pairs`.
    """

    seed = 0
    """The run's, which `Problem.distances` sets. It breaks ties."""
    exact = False
    """Whether the spec forbids an approximate search. `Problem.distances` sets it too."""

    def __init__(self, count: int, rows: Callable[[Array], Array], name: str = "the dissimilarity") -> None:
        self.count = count
        self._rows = rows
        self._name = name

    def rows(self, indices: Array) -> Array:
        """A new float64 array of the dissimilarities from these points to all points."""
        block = np.array(self._rows(indices), dtype=np.float64)
        block[np.arange(len(indices)), indices] = 0
        self._require_positive(block)
        return block

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def pairs(self) -> Array:
        """A new n × n array. Refused if it cannot fit in memory."""
        require_memory(8 * self.count**2, f"All pairs of {self.count:,} rows")
        matrix = np.empty((self.count, self.count))

        def fill(span: slice) -> None:
            matrix[span] = self.rows(np.arange(span.start, span.stop))

        parallel_map(fill, self._blocks())
        return matrix

    def neighbours(self, k: int) -> Neighbours:
        """The k nearest of each point, for k < count. Ties go by lot, since the order of rows says nothing."""
        found = Neighbours(np.empty((self.count, k), np.int32), np.empty((self.count, k)))

        def fill(span: slice) -> None:
            points = np.arange(span.start, span.stop)
            block = self.rows(points)
            block[np.isnan(block)] = np.inf
            block[points - span.start, points] = np.inf
            bounds, rng = np.partition(block, k - 1, axis=1)[:, k - 1], self.rng(span.start)
            for point, row, bound in zip(points, block, bounds, strict=True):
                near = rng.permutation(np.flatnonzero(row <= bound))
                near = near[np.argsort(row[near], kind="stable")[:k]]
                found.distances[point] = row[near]
                found.indices[point] = np.where(np.isinf(row[near]), -1, near)

        parallel_map(fill, self._blocks())
        return found

    def _require_positive(self, block: Array) -> None:
        if (block < 0).any():
            raise NumericalError(f"The {self._name} gave a negative value; dissimilarities cannot be.")

    def _blocks(self) -> list[slice]:
        return spans(self.count, min(256, _BLOCK_ENTRIES // self.count))
