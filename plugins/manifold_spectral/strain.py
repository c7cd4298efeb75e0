"""Classical scaling: the Y whose Y Yᵀ is closest to G = −½ H S H, with S the squared dissimilarities, H = I − 11ᵀ/n."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Distances, Problem, notice, require_memory, spans
from manifold._shared import members, pieces_of
from manifold_spectral.correction import Correction, correct
from manifold_spectral.geodesic import Geodesic, Paths
from manifold_spectral.graph import joined, neighbour_graph, uses_own_edges
from manifold_spectral.quadratic import Gram, QuadraticObjective

_KNOWN_NEIGHBOURS = 50


class Strain(QuadraticObjective):
    """Classical MDS: inner products in the map match those that the dissimilarities imply."""

    geodesic: bool = Field(
        default=False,
        description="Measure along paths also if the dissimilarity is not `geodesic`, as Isomap must.",
    )
    correction: Correction | None = Field(
        default=None,
        description="Rid the spectrum of negative eigenvalues by adding a constant to D² (lingoes) or D (cailliez).",
    )

    def resolve(self, problem: Problem) -> Self:
        require_all_pairs(self, problem, 1 if self.correction is None else 4)
        return self

    def form(self, problem: Problem) -> Gram:
        if self.geodesic and not isinstance(problem.dissimilarity, Geodesic):
            problem = problem.replace(dissimilarity=Geodesic(base=problem.dissimilarity))
        matrix, added = all_pairs(problem), None
        pieces = pieces_of(Distances(len(matrix), matrix.__getitem__))
        if self.correction is not None:
            added = correct(matrix, self.correction, lambda given: gram_form(given**2, -0.5, pieces).matrix)
        return replace(gram_form(np.square(matrix, out=matrix), 0.5, pieces), added=added)


def gram_form(matrix: Array, factor: float, pieces: Array) -> Gram:
    """The form whose matrix is factor × H matrix H within each piece, and 0 between them. It works in place."""
    if not pieces.any():
        return Gram(doubly_centred(matrix, factor), pieces=pieces)
    for rows in members(pieces):
        block = doubly_centred(matrix[np.ix_(rows, rows)], factor)
        matrix[rows] = 0
        matrix[np.ix_(rows, rows)] = block
    return Gram(matrix, pieces=pieces)


def doubly_centred(matrix: Array, factor: float) -> Array:
    """factor × H matrix H, in place."""
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    matrix *= factor
    return matrix


def require_all_pairs(objective: QuadraticObjective, problem: Problem, copies: int = 1) -> None:
    require_memory(
        9 * copies * problem.count**2, f"The {objective} compares all pairs of {problem.count:,} rows, which"
    )


def all_pairs(problem: Problem) -> Array:
    """Every dissimilarity, with the shortest chain of known ones standing in for an unknown one, or else NaN."""
    matrix = problem.distances.pairs()
    if np.isfinite(matrix.max()):
        return matrix
    k = None if uses_own_edges(None, problem) else min(_KNOWN_NEIGHBOURS, problem.count - 1)
    graph = joined(neighbour_graph(problem, k), None if k is None else problem.distances)
    if np.count_nonzero(np.isfinite(matrix)) >= np.sum(np.bincount(graph.components()) ** 2):
        return matrix  # all is known within each piece
    notice("Unknown dissimilarities were replaced by the shortest chain of known ones.")
    paths = Paths(graph)
    for span in spans(problem.count, 256):
        np.copyto(
            matrix[span], paths.rows(np.arange(span.start, span.stop)), where=~np.isfinite(matrix[span])
        )
    return matrix
