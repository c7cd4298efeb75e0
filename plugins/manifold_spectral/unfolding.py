"""Maximum variance unfolding (Weinberger and Saul): the centred Gram matrix K ⪰ 0 of the largest trace with

    K_ii + K_jj − 2 K_ij ≤ d_ij²   for every edge of the neighbour graph.

The map is the classical scaling of K. Edges may shrink, so that a solution exists for any dissimilarity.
"""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field

from manifold import DataError, Problem, QuadraticForm, notice, require_memory
from manifold._shared import members
from manifold_spectral.graph import joined, neighbour_count, neighbour_graph, uses_own_edges
from manifold_spectral.quadratic import QuadraticObjective
from manifold_spectral.semidefinite import widest_gram
from manifold_spectral.strain import gram_form

# Relative to a typical edge. Duplicates and outliers would make the program singular in floating point.
_SHORTEST, _LONGEST = 1e-2, 1e2


class Unfolding(QuadraticObjective):
    """MVU: pull the points as far apart as the distances between neighbours allow. For few rows."""

    k: int | None = Field(
        default=None, ge=1, description="Neighbours per point. By default up to 6, or a graph's own edges."
    )
    tolerance: float = Field(
        default=1e-3, gt=0, lt=1, description="Stop when the variance is provably this close to the largest."
    )
    max_edges: int = Field(
        default=10_000,
        ge=1,
        description="A larger neighbour graph is refused: time grows with the cube of its edges.",
    )

    def resolve(self, problem: Problem) -> Self:
        if uses_own_edges(self.k, problem):
            k, edges = None, max(problem.count, len(neighbour_graph(problem, None).lengths))
        else:
            k = neighbour_count(self.k, 6, problem.count)
            edges = min(problem.count * k, problem.count * (problem.count - 1) // 2)
        needed = 8 * (2 * edges**2 + 3 * edges * problem.count + 10 * problem.count**2)
        purpose = f"The {self} on {problem.count:,} rows with up to {edges:,} edges"
        if edges > self.max_edges:
            raise DataError(
                f"{purpose} needs about {needed / 1e9:,.1f} GB of memory and {(edges / self.max_edges) ** 3:,.1f} "
                f"times as long as its limit of {self.max_edges:,} edges allows. Fit a subset and place the other "
                "rows with a mapping, for example `train: 1000`, or raise `objective.max_edges`."
            )
        require_memory(needed, purpose)
        return self.replace(k=k)

    def form(self, problem: Problem) -> QuadraticForm:
        graph = joined(neighbour_graph(problem, self.k), None if self.k is None else problem.distances)
        unit = np.median(graph.lengths[graph.lengths > 0]) if graph.lengths.any() else 1.0
        bounded = replace(graph, lengths=np.clip(graph.lengths / unit, _SHORTEST, _LONGEST))
        gram, gap, pieces = np.zeros((problem.count,) * 2), 0.0, graph.components()
        for rows in members(pieces):
            if len(rows) > 1:
                piece = bounded.within(rows)
                gram[np.ix_(rows, rows)], short = widest_gram(piece, piece.lengths**2, self.tolerance)
                gap = max(gap, short)
        if gap > self.tolerance:
            notice(f"The unfolding stopped early: its variance may be up to {gap:.1%} short of the largest.")
        return gram_form(gram, -(unit**2), pieces)
