"""Affinities from a graph's own edges."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from manifold import Affinity, Matrix, Problem


class Association(Affinity):
    """Each row of a graph divided by its sum, plus the transpose: every node has the same say."""

    needs: ClassVar[tuple[str, ...]] = ("data.graph",)

    def weights(self, problem: Problem) -> Matrix:
        graph = problem.data.values
        sums = graph.sum(axis=1)
        shares = sparse.diags_array(np.divide(1, sums, out=np.zeros_like(sums), where=sums > 0)) @ graph
        return _normalised(shares + shares.T)


class UniformEdges(Affinity):
    """The same weight on every edge of a graph, whatever its weight or direction."""

    needs: ClassVar[tuple[str, ...]] = ("data.graph",)

    def weights(self, problem: Problem) -> Matrix:
        graph = problem.data.values
        return _normalised(((graph + graph.T) > 0).astype(np.float64))


def _normalised(weights: Matrix) -> Matrix:
    weights.sum_duplicates()
    return weights / weights.sum()
