"""Kruskal's non-metric scaling (1964): E = Σ (d − d̂)² / Σ D², over the pairs whose dissimilarity D is known.

The disparities d̂ are the monotone regression of the distances d on the order of D, scaled so that Σ d̂² = Σ D².
That keeps the map in the units of D, and at its best scale E is the square of stress-1. They minimise E for the
given d, so the gradient may treat them as fixed. A stress-1 below 0.0001 counts as perfect.
"""

from typing import ClassVar, Self

import numpy as np

from manifold import Array, Evaluation, Loss, Objective, Problem, notice
from manifold._shared import pieces_of
from manifold.engine import jit
from manifold_ordinal.ranking import Ranking, require_room

_PERFECT = 1e-4**2


class Ordinal(Objective):
    """Non-metric stress: distances in the map should rise with the dissimilarities, by any curve."""

    offers: ClassVar[tuple[str, ...]] = ("gradient", "missing")
    uses_kernel: ClassVar[bool] = False

    def resolve(self, problem: Problem) -> Self:
        require_room(problem)
        return self

    def bind(self, problem: Problem) -> Loss:
        ranking = Ranking.of(problem)
        if (pieces := pieces_of(problem.distances).max() + 1) > 1:
            notice(
                f"The rows fall into {pieces} groups with no known dissimilarity between them, so their "
                "arrangement means nothing. Each stays where it starts: side by side, under `init: classical`."
            )
        return OrdinalLoss(ranking, problem.count)


class OrdinalLoss(Loss):
    def __init__(self, ranking: Ranking, count: int) -> None:
        self._ranking, self._count, self._total = ranking, count, float(ranking.given @ ranking.given)

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        ranking, points = self._ranking, np.ascontiguousarray(coordinates, np.float64)
        distances = ranking.distances(points)
        disparities = ranking.disparities(distances) if distances.any() else ranking.given
        scale = np.sqrt(self._total / (disparities @ disparities))
        misfit, gradient = _misfit(points, ranking.heads, ranking.tails, distances, disparities, scale)
        if misfit <= _PERFECT * self._total:
            # Further steps would only shrink far groups to points. Restarts tie here, so the first is kept.
            return Evaluation(_PERFECT, np.zeros_like(gradient))
        return Evaluation(misfit / self._total, gradient / self._total)

    def stiffness(self) -> float:
        return 4 * len(self._ranking.given) / (self._count * self._total)


@jit
def _misfit(
    points: Array, heads: Array, tails: Array, distances: Array, disparities: Array, scale: float
) -> tuple[float, Array]:
    """Σ (d − scale × d̂)² and its gradient."""
    total, gradient = 0.0, np.zeros_like(points)
    for pair in range(len(heads)):
        head, tail, excess = heads[pair], tails[pair], distances[pair] - scale * disparities[pair]
        total += excess**2
        pull = 2 * excess / (distances[pair] + 1e-200)
        for axis in range(points.shape[1]):
            force = pull * (points[head, axis] - points[tail, axis])
            gradient[head, axis] += force
            gradient[tail, axis] -= force
    return total, gradient
