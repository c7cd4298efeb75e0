"""Affinities from a graph's own edges."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from manifold import Affinity, Matrix, Problem


class Association(Affinity):
    """Each row of a graph divided by its sum, plus the transpose: every node has the same say."""

    needs: ClassVar[tuple[str, ...]] = ("data.graph",)
    offers: ClassVar[tuple[str, ...]] = ("row_weights",)

    def weights(self, problem: Problem) -> Matrix:
        graph, copies = problem.data.values, problem.data.row_weights
        graph = graph if copies is None else graph @ sparse.diags_array(copies)
        sums, own = graph.sum(axis=1), 1 if copies is None else copies
        shares = sparse.diags_array(np.divide(own, sums, out=np.zeros_like(sums), where=sums > 0)) @ graph
        return _normalised(shares + shares.T)


class UniformEdges(Affinity):
    """The same weight on every edge of a graph, whatever its weight or direction."""

    needs: ClassVar[tuple[str, ...]] = ("data.graph",)
    offers: ClassVar[tuple[str, ...]] = ("row_weights",)

    def weights(self, problem: Problem) -> Matrix:
        graph, copies = problem.data.values, problem.data.row_weights
        links = ((graph + graph.T) > 0).astype(np.float64)
        return _normalised(
            links if copies is None else sparse.diags_array(copies) @ links @ sparse.diags_array(copies)
        )


def _normalised(weights: Matrix) -> Matrix:
    weights.sum_duplicates()
    return weights / weights.sum()
