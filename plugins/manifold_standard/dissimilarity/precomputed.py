"""Dissimilarities that come with the data: a full matrix, or a graph of neighbours."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from manifold import Array, Dissimilarity, Distances, Matrix, Neighbours, Problem


class Precomputed(Dissimilarity):
    """The distances in the data. A sparse matrix is a neighbour graph: only its stored entries are known."""

    needs: ClassVar[tuple[str, ...]] = ("data.distances",)
    offers: ClassVar[tuple[str, ...]] = ()

    def bind(self, problem: Problem) -> Distances:
        values = problem.data.values
        return _Stored(values) if sparse.issparse(values) else Distances(len(values), values.__getitem__)


class _Stored(Distances):
    def __init__(self, graph: Matrix) -> None:
        super().__init__(graph.shape[0], self._known)
        self._graph, self._reversed = graph, graph.T.tocsr()

    def _known(self, indices: Array) -> Array:
        """A distance stored for either direction holds for both; two that differ are averaged."""
        total, times = np.zeros((2, len(indices), self.count))
        for graph in (self._graph, self._reversed):
            entries = graph[indices].tocoo()
            total[entries.row, entries.col] += entries.data
            times[entries.row, entries.col] += 1
        return np.divide(total, times, out=np.full_like(total, np.nan), where=times > 0)

    def _lists_pairs_once(self) -> bool:
        """As a triangle does. In a graph of nearest neighbours the closest pair, at least, is stored both ways."""
        stored = sparse.csr_array(
            (np.ones(self._graph.nnz, bool), self._graph.indices, self._graph.indptr), self._graph.shape
        )
        return not sparse.triu(stored.multiply(stored.T), 1).count_nonzero()

    def neighbours(self, k: int) -> Neighbours:
        entries = self._graph.tocoo()
        if self._lists_pairs_once():
            entries = sparse.coo_array(
                (np.tile(entries.data, 2), tuple(np.hstack([entries.coords, entries.coords[::-1]])))
            )
        kept = (entries.row != entries.col) & np.isfinite(entries.data)
        rows, columns, values = entries.row[kept], entries.col[kept], entries.data[kept]
        order = np.lexsort((self.rng().random(len(rows)), values, rows))
        places = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        order, places = order[places < k], places[places < k]
        found = Neighbours(np.full((self.count, k), -1, np.int32), np.full((self.count, k), np.inf))
        found.indices[rows[order], places], found.distances[rows[order], places] = (
            columns[order],
            values[order],
        )
        return found
