"""Distortion ½ Σ W_ij |y_i − y_j|² = trace(Yᵀ (D − W) Y), subject to Yᵀ D Y = I, where D = diag(W 1)."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Affinity, Array, DataError, Matrix, Problem, QuadraticForm
from manifold_spectral.graph import neighbour_count, neighbour_graph, uses_own_edges
from manifold_spectral.quadratic import QuadraticObjective, Walk

_SHORTEST = 0.05  # of the median edge


class InverseDistance(Affinity):
    """1 / distance between near neighbours, scaled to a maximum of 1."""

    k: int | None = Field(
        default=None, ge=1, description="Neighbours per point. By default up to 12, or a graph's own edges."
    )

    def resolve(self, problem: Problem) -> Self:
        if uses_own_edges(self.k, problem):
            return self
        return self.replace(k=neighbour_count(self.k, 12, problem.count))

    def weights(self, problem: Problem) -> Matrix:
        k = self.resolve(problem).k
        graph = neighbour_graph(problem, k)
        lengths = graph.lengths
        if not len(lengths):
            raise DataError(f"No distance between two rows of {problem.data.origin} is known.")
        if k is not None:
            # A heavy clump of copies would take an axis for itself, so they count as ordinary neighbours.
            typical = np.median(lengths[lengths > 0]) if lengths.any() else 1.0
            lengths = np.where(lengths > 0, np.maximum(lengths, _SHORTEST * typical), typical)
        return graph.matrix(lengths.min() / lengths)


class Laplacian(QuadraticObjective):
    """The Laplacian eigenmap's distortion: squared distances in the map, weighted by the affinity."""

    offers: ClassVar[tuple[str, ...]] = ("quadratic_form", "batches")

    self_weight: float = Field(
        default=0.0,
        ge=0,
        description="Each point's weight on itself, relative to the largest weight. 1 gives Brand's W + I.",
    )
    alpha: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="W becomes D^−α W D^−α first. At 1, as in a diffusion map, the sample's density has no say.",
    )
    time: int = Field(
        default=0, ge=0, description="Each axis is multiplied by the random walk's eigenvalue to this power."
    )

    def form(self, problem: Problem) -> QuadraticForm:
        weights = problem.weights.astype(np.float64)
        weights, own = weights / weights.max(), np.full(problem.count, self.self_weight)
        if self.alpha:
            density = _degrees(weights) + own
            factors = sparse.diags_array(density**-self.alpha)
            weights, own = factors @ weights @ factors, own * density ** (-2 * self.alpha)
        laplacian = sparse.csr_array(sparse.diags_array(weights.sum(axis=1)) - weights)
        return Walk(laplacian, _degrees(weights) + own, time=self.time)


def _degrees(weights: Matrix) -> Array:
    """An isolated node gets the least of the others', or nothing would keep its coordinates finite."""
    degrees = weights.sum(axis=1)
    return np.where(degrees > 0, degrees, degrees[degrees > 0].min())
