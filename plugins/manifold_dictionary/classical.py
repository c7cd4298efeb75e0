"""Classical scaling of a few landmarks, with every point placed by its distances to them.

With S the landmarks' squared dissimilarities and (λ, v) the leading eigenpairs of −½ S, doubly centred, a point
whose squared dissimilarities to the landmarks are s lies at −½ (s − mean(S))ᵀ v / √λ.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from pydantic import Field
from scipy.linalg import eigh
from scipy.sparse.csgraph import dijkstra

from manifold import Array, Initializer, Problem
from manifold._shared import members, pieces_of, side_by_side

_JITTER = 1e-4
_KNOWN_NEIGHBOURS = 50


class Classical(Initializer):
    """Classical scaling of the dissimilarities, in their own units: the start for stress."""

    landmarks: int = Field(
        default=300,
        ge=2,
        description="The points that fix the axes. With no more rows than this it is exact.",
    )
    jitter: float = Field(
        default=0.3,
        gt=0,
        description="The noise added in each restart but the first, as a share of the median dissimilarity.",
    )

    def start(self, problem: Problem) -> Array:
        key = ("start", self, problem.dissimilarity, problem.dimensions)
        found = problem.shared(key, lambda: self._scale_pieces(problem.replace(restart=0)))
        # The jitter fills axes that the data leaves flat, and sends each restart into another valley.
        jitter = self.jitter if problem.restart else _JITTER
        coordinates = problem.rng("init").standard_normal(problem.shape)
        coordinates[:, problem.dimensions :] *= _JITTER
        space = found.axes + jitter * found.typical[found.pieces, None] * coordinates[:, : problem.dimensions]
        # Stress neither draws pieces together nor drives them apart, so each stays in the room that it gets here.
        packed = side_by_side(space, found.pieces, found.radii) if found.pieces.any() else space
        coordinates[:, : problem.dimensions] = packed
        return coordinates

    def _scale_pieces(self, problem: Problem) -> "_Scaling":
        pieces, rng = pieces_of(problem.distances), problem.rng("landmarks")
        groups, axes = members(pieces), np.zeros((problem.count, problem.dimensions))
        typical, radii = np.ones(len(groups)), np.zeros(len(groups))
        k = min(_KNOWN_NEIGHBOURS, problem.count - 1)
        chains = cache(lambda: problem.distances.neighbours(k).graph())
        for piece, group in enumerate(groups):
            chosen = np.sort(rng.permutation(len(group))[: self.landmarks])
            rows = problem.distances.rows(group[chosen])[:, group]
            if (unknown := ~np.isfinite(rows)).any():
                # The shortest chain of known values stands in for an unknown one, or else the largest value.
                rows[unknown] = dijkstra(chains(), directed=False, indices=group[chosen])[:, group][unknown]
                rows[np.isinf(rows)] = rows[np.isfinite(rows)].max()
            if rows.any():
                typical[piece] = np.median(rows[rows > 0])
                found = typical[piece] * _triangulated(
                    (rows / typical[piece]) ** 2, chosen, problem.dimensions
                )
                axes[group, : found.shape[1]] = found
                # At a minimum of stress no point is further from the mean than it is from the others on average.
                radii[piece] = rows.mean(axis=0).max()
        if radii.any():
            typical[radii == 0] = typical[radii > 0].min()
        return _Scaling(axes, pieces, typical, radii)


@dataclass(frozen=True, eq=False)
class _Scaling:
    """Each point's place within its piece; and for each piece, its median dissimilarity and how far it may spread."""

    axes: Array
    pieces: Array
    typical: Array
    radii: Array


def _triangulated(squares: Array, chosen: Array, dimensions: int) -> Array:
    """At most `dimensions` axes, from the squared dissimilarities of the `chosen` points to all."""
    squares -= squares[:, chosen].mean(axis=1, keepdims=True)
    gram = -0.5 * (squares[:, chosen] - squares[:, chosen].mean(axis=0))
    values, vectors = eigh(gram, subset_by_index=(max(0, len(gram) - dimensions), len(gram) - 1))
    kept = np.flatnonzero(values > 1e-14 * abs(values[-1]))[::-1]
    values, vectors = values[kept], vectors[:, kept]
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(kept))])
    return -0.5 * (squares - squares.mean(axis=0)).T @ (vectors / np.sqrt(values))
