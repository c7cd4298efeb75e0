"""K_ij = exp(−(d_ij / σ_i)^decay), averaged with its transpose, where σ_i is the distance to a near neighbour."""

from typing import Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Affinity, DataError, Matrix, Problem, SpecError

_NEGLIGIBLE = 1e-4


class Adaptive(Affinity):
    """A kernel whose width follows each point's neighbours: Gaussian, or with PHATE's sharp edge."""

    rank: int | None = Field(
        default=None,
        ge=1,
        description="σ is the distance to this neighbour. By default up to 5; a graph keeps its own edges.",
    )
    decay: float = Field(default=2.0, gt=0, description="2 is a Gaussian; larger values fall more sharply.")
    reach: int = Field(default=3, ge=1, description="Only the nearest `reach` × `rank` points get a weight.")

    def resolve(self, problem: Problem) -> Self:
        if (self.rank or 0) >= problem.count:
            raise SpecError(
                f"rank = {self.rank} is impossible with {problem.count} rows; the largest is {problem.count - 1}.",
                ("rank",),
            )
        return self if problem.data.is_graph else self.replace(rank=self._rank(problem))

    def weights(self, problem: Problem) -> Matrix:
        if self.rank is None and problem.dissimilarity.to_spec()["name"] == "shortest_path":
            return _relative_edges(problem.data.values)
        rank = self._rank(problem)
        found = problem.distances.neighbours(min(self.reach * rank, problem.count - 1))
        known = np.where(found.indices >= 0, found.distances, 0)
        if not (found.indices >= 0).any():
            raise DataError(f"No distance between two rows of {problem.data.origin} is known.")
        # Copies would make the width 0, so it is at least the distance to the nearest distinct row.
        nearest = np.min(known, axis=1, where=known > 0, initial=known.max() or 1.0)
        widths = np.maximum(known[:, :rank].max(axis=1), nearest)
        with np.errstate(over="ignore"):
            kernel = np.exp(-((known / widths[:, None]) ** self.decay))
        directed = found.graph(np.where(kernel >= _NEGLIGIBLE, kernel, 0))
        return (directed + directed.T) / 2

    def _rank(self, problem: Problem) -> int:
        return self.rank or min(5, problem.count - 1, max(2, problem.count // 3))


def _relative_edges(graph: Matrix) -> Matrix:
    """A graph adapts by weighing each edge against the strongest at either end, so no node is all but cut off."""
    upper = sparse.triu(graph + graph.T, 1, format="csr")
    edges = sparse.csr_array(upper + upper.T, dtype=np.float64)
    edges.data /= np.repeat(edges.max(axis=1).toarray().ravel(), np.diff(edges.indptr))
    return (edges + edges.T) / 2
