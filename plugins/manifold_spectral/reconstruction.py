"""Locally linear embedding (Roweis and Saul): Σ_i |y_i − Σ_j w_ij y_j|² = trace(Yᵀ (I − w)ᵀ (I − w) Y).

Row i of w sums to 1 and best rebuilds point i from its neighbours. It solves G w ∝ 1, where
G_jl = (d_ij² + d_il² − d_jl²) / 2 takes dissimilarities alone (Saul and Roweis, 2003).
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import Array, Distances, Matrix, Problem, QuadraticForm, notice, parallel_map, spans
from manifold_spectral.graph import neighbour_count
from manifold_spectral.quadratic import QuadraticObjective
from manifold_spectral.strain import all_pairs, require_all_pairs


class Reconstruction(QuadraticObjective):
    """LLE: each point is the same weighted mean of its neighbours in the map as in the data."""

    k: int | None = Field(default=None, ge=1, description="Neighbours per point; by default up to 12.")
    regularization: float = Field(
        default=1e-3, gt=0, description="Added to the diagonal of each local Gram matrix, times its trace."
    )

    def resolve(self, problem: Problem) -> Self:
        if "new_rows" not in problem.dissimilarity.offers:
            require_all_pairs(self, problem)
        return self.replace(k=neighbour_count(self.k, 12, problem.count))

    def form(self, problem: Problem) -> QuadraticForm:
        distances, among = _local_distances(problem)
        found = distances.neighbours(self.k or 1)
        patches = np.column_stack([np.arange(problem.count), found.indices])

        def solve(span: slice) -> Array:
            present = patches[span] >= 0  # a point in a small piece has fewer than k neighbours
            filled = np.where(present, patches[span], patches[span, :1])
            return self._weights(np.stack([among(patch) for patch in filled]) ** 2, present[:, 1:])

        weights = found.graph(np.concatenate(parallel_map(solve, spans(problem.count, 256))))
        _warn_of_closed_groups(found.graph(np.ones(found.indices.shape)))
        residual = sparse.eye_array(problem.count, format="csr") - weights
        return QuadraticForm(sparse.csr_array(residual.T @ residual))

    def _weights(self, squares: Array, present: Array) -> Array:
        """From the squared distances within each patch, whose first point is the one to rebuild."""
        grams = (squares[:, :1, 1:] + squares[:, 1:, :1] - squares[:, 1:, 1:]) / 2
        values, vectors = np.linalg.eigh(grams)
        values = np.maximum(values, 0)  # a dissimilarity that is not Euclidean gives negative ones
        traces = values.sum(axis=1, keepdims=True)
        values += self.regularization * np.where(traces > 0, traces, 1)
        shares = np.einsum("pjl,pj->pl", vectors, present) / values
        weights = present * np.einsum("pjl,pl->pj", vectors, shares)
        return np.divide(weights, weights.sum(axis=1, keepdims=True), out=weights, where=present)


def _local_distances(problem: Problem) -> tuple[Distances, Callable[[Array], Array]]:
    """Dissimilarities with none unknown inside a piece, and a function that gives those among a few rows."""
    measure, values = problem.dissimilarity, problem.data.values
    if "new_rows" not in measure.offers:
        matrix = all_pairs(problem)
        return Distances(problem.count, matrix.__getitem__), lambda patch: matrix[np.ix_(patch, patch)]
    fitted = measure.fit(problem.data)

    def among(patch: Array) -> Array:
        rows = values[patch].toarray() if sparse.issparse(values) else values[patch]
        return measure.between(fitted, rows, rows)

    return problem.distances, among


def _warn_of_closed_groups(links: Matrix) -> None:
    """A group whose neighbours all lie inside it can move at no cost, and so takes an axis for itself."""
    groups, labels = connected_components(links, connection="strong")
    heads, tails = (labels[ends] for ends in links.nonzero())
    closed = groups - len(np.unique(heads[heads != tails]))
    if closed > connected_components(links, directed=False)[0]:
        notice(
            f"{closed} groups of points have no neighbour outside, and LLE collapses each. Raise `objective.k`."
        )
