"""Classical scaling: the Y whose Y Yᵀ is closest to G = −½ H S H, with S the squared dissimilarities, H = I − 11ᵀ/n."""

from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Problem, QuadraticForm, notice, require_memory, spans
from manifold_spectral.geodesic import Geodesic, Paths
from manifold_spectral.graph import joined, neighbour_graph, uses_own_edges
from manifold_spectral.quadratic import QuadraticObjective

_KNOWN_NEIGHBOURS = 50


class Strain(QuadraticObjective):
    """Classical MDS: inner products in the map match those that the dissimilarities imply."""

    geodesic: bool = Field(
        default=False,
        description="Measure along paths also if the dissimilarity is not `geodesic`, as Isomap must.",
    )

    def resolve(self, problem: Problem) -> Self:
        require_all_pairs(self, problem)
        return self

    def form(self, problem: Problem) -> QuadraticForm:
        if self.geodesic and not isinstance(problem.dissimilarity, Geodesic):
            problem = problem.replace(dissimilarity=Geodesic(base=problem.dissimilarity))
        matrix = all_pairs(problem)
        np.square(matrix, out=matrix)
        return QuadraticForm(doubly_centred(matrix, 0.5), centred=False, scaled=True)


def doubly_centred(matrix: Array, factor: float) -> Array:
    """factor × H matrix H, in place."""
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    matrix *= factor
    return matrix


def require_all_pairs(objective: QuadraticObjective, problem: Problem) -> None:
    require_memory(
        9 * problem.count**2, f"The {objective} compares all pairs of {problem.count:,} rows, which"
    )


def all_pairs(problem: Problem) -> Array:
    """Every dissimilarity, with the shortest chain of known ones standing in for an unknown one."""
    matrix = problem.distances.pairs()
    if np.isfinite(matrix.max()):
        return matrix
    k = None if uses_own_edges(None, problem) else min(_KNOWN_NEIGHBOURS, problem.count - 1)
    if k is not None:
        notice("Unknown dissimilarities were replaced by the shortest chain of known ones.")
    paths = Paths(joined(neighbour_graph(problem, k), None if k is None else problem.distances))
    for span in spans(problem.count, 256):
        np.copyto(
            matrix[span], paths.rows(np.arange(span.start, span.stop)), where=~np.isfinite(matrix[span])
        )
    return matrix
