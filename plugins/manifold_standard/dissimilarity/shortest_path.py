"""The dissimilarity of a graph's nodes."""

from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from manifold import Array, Dissimilarity, Distances, Problem


class ShortestPath(Dissimilarity):
    """Path length in a graph, where an edge of weight w is 1/w long. It is unknown between components."""

    needs: ClassVar[tuple[str, ...]] = ("data.graph",)
    offers: ClassVar[tuple[str, ...]] = ()

    def bind(self, problem: Problem) -> Distances:
        lengths = sparse.csr_matrix(problem.data.values + problem.data.values.T)
        lengths.data = 2 / lengths.data

        def rows(indices: Array) -> Array:
            paths = dijkstra(lengths, indices=indices)
            return np.where(np.isinf(paths), np.nan, paths)

        return Distances(problem.count, rows)
