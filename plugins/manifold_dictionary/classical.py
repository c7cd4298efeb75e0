"""Classical scaling of a few landmarks, with every point placed by its distances to them.

With S the landmarks' squared dissimilarities and (λ, v) the leading eigenpairs of −½ S, doubly centred, a point
whose squared dissimilarities to the landmarks are s lies at −½ (s − mean(S))ᵀ v / √λ.
"""

import numpy as np
from pydantic import Field
from scipy.linalg import eigh
from scipy.sparse.csgraph import dijkstra

from manifold import Array, Distances, Initializer, Problem

_JITTER = 1e-4
_RESTART_JITTER = 0.3
_KNOWN_NEIGHBOURS = 50


class Classical(Initializer):
    """Classical scaling of the dissimilarities, in their own units: the start for stress."""

    landmarks: int = Field(
        default=300,
        ge=2,
        description="The points that fix the axes. With no more rows than this it is exact.",
    )

    def start(self, problem: Problem) -> Array:
        key = ("start", self, problem.dissimilarity, problem.dimensions)
        axes, typical = problem.shared(key, lambda: self._axes(problem.replace(restart=0)))
        # The jitter fills axes that the data leaves flat, and sends each restart into another valley.
        jitter = _RESTART_JITTER if problem.restart else _JITTER
        coordinates = problem.rng("init").standard_normal(problem.shape)
        coordinates[:, : problem.dimensions] *= jitter * typical
        coordinates[:, problem.dimensions :] *= _JITTER
        coordinates[:, : axes.shape[1]] += axes
        return coordinates

    def _axes(self, problem: Problem) -> tuple[Array, float]:
        chosen = np.sort(problem.rng("landmarks").permutation(problem.count)[: self.landmarks])
        rows = _completed(problem.distances, chosen)
        typical = float(np.median(rows[rows > 0])) if rows.any() else 1.0
        squares = (rows / typical) ** 2
        squares -= squares[:, chosen].mean(axis=1, keepdims=True)
        gram = -0.5 * (squares[:, chosen] - squares[:, chosen].mean(axis=0))
        values, vectors = eigh(gram, subset_by_index=(max(0, len(gram) - problem.dimensions), len(gram) - 1))
        kept = np.flatnonzero(values > 1e-14 * abs(values[-1]))[::-1]
        values, vectors = values[kept], vectors[:, kept]
        vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(kept))])
        return -0.5 * typical * (squares - squares.mean(axis=0)).T @ (vectors / np.sqrt(values)), typical


def _completed(distances: Distances, chosen: Array) -> Array:
    """These rows, with the shortest chain of known values for an unknown one, or else the largest value."""
    rows = distances.rows(chosen)
    unknown = ~np.isfinite(rows)
    if unknown.any():
        graph = distances.neighbours(min(_KNOWN_NEIGHBOURS, distances.count - 1)).graph()
        rows[unknown] = dijkstra(graph, directed=False, indices=chosen)[unknown]
        rows[np.isinf(rows)] = rows[np.isfinite(rows)].max()
    return rows
