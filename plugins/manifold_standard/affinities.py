"""Affinities without a width: from a graph's own weights, or equal on each edge or neighbour."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Affinity, Array, Matrix, Problem, SpecError
from manifold_standard.symmetrise import symmetrised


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


class UniformNeighbours(Affinity):
    """The same weight from each point to its k nearest, plus the transpose."""

    k: int | None = Field(default=None, ge=1, description="By default 15, or less on few rows.")

    def resolve(self, problem: Problem) -> Self:
        others = problem.count - 1
        if self.k is not None and self.k > others:
            raise SpecError(
                f"k = {self.k} is impossible with {problem.count} rows; the largest is {others}.", ("k",)
            )
        return self.replace(k=self.k or min(15, max(1, others // 3)))

    def weights(self, problem: Problem) -> Matrix:
        def directed() -> tuple[Array, Array]:
            found = problem.distances.neighbours(self.resolve(problem).k or 1)
            return found.indices, (found.indices >= 0).astype(found.distances.dtype)

        return symmetrised(directed)


def _normalised(weights: Matrix) -> Matrix:
    weights.sum_duplicates()
    return weights / weights.sum()
