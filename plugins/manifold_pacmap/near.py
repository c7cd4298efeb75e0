"""Near pairs: of a row's k + 50 nearest, the k with the least d_ij² / (σ_i σ_j).

σ is the mean distance to the fourth, fifth and sixth neighbours.
"""

from typing import Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Affinity, Array, Matrix, Neighbours, Problem, SpecError

_USUAL = 10
_SPARE = 50


def usual_neighbours(rows: int) -> int:
    """On few rows, room is left for half as many mid-near pairs and twice as many far ones."""
    return min(_USUAL, max(1, int(rows / 3.5)))


class ScaledNeighbours(Affinity):
    """PaCMAP's near pairs: the k nearest once distances are scaled by the density at both ends, plus the transpose."""

    k: int | None = Field(default=None, ge=1, description=f"By default {_USUAL}, or less on few rows.")

    def resolve(self, problem: Problem) -> Self:
        if (self.k or 0) >= problem.count:
            raise SpecError(
                f"k = {self.k} is impossible with {problem.count} rows; the largest is {problem.count - 1}.",
                ("k",),
            )
        return self.replace(k=self.k or usual_neighbours(problem.count))

    def neighbour_count(self, rows: int) -> int:
        return min(rows - 1, (self.k or _USUAL) + _SPARE)

    def weights(self, problem: Problem) -> Matrix:
        settled = self.resolve(problem)
        found = problem.distances.neighbours(settled.neighbour_count(problem.count))
        # σ_i is the same along a row, so it cannot change the order.
        scaled = found.distances / np.sqrt(_scales(found.distances))[found.indices]
        chosen = np.argsort(scaled, axis=1, kind="stable")[:, : settled.k]
        near = Neighbours(*(np.take_along_axis(each, chosen, axis=1) for each in (found.indices, scaled)))
        directed = near.graph(np.ones(chosen.shape, np.float32))
        return sparse.csr_array(directed + directed.T)


def _scales(distances: Array) -> Array:
    """σ, from the last three neighbours where there are fewer than six. A row with many copies gets a small one."""
    known = np.isfinite(distances)
    places = np.maximum(np.minimum(known.sum(axis=1), 6)[:, None] - [1, 2, 3], 0)
    scales = np.take_along_axis(np.where(known, distances, 0), places, axis=1).mean(axis=1, dtype=np.float64)
    return np.maximum(scales, 1e-10 * (scales.max() or 1.0))
