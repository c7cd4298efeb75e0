"""The known pairs in the order of their dissimilarities, and the monotone regression of a map's distances on it."""

import numpy as np
from scipy.optimize import isotonic_regression

from manifold import Array, DataError, Problem, require_memory
from manifold.engine import jit

_TIED = 1e-10  # relative; equal dissimilarities may differ by rounding


def require_room(problem: Problem) -> None:
    require_memory(50 * problem.count**2, f"Ranking all pairs of {problem.count:,} rows")


class Ranking:
    """Pair p joins `heads[p]` and `tails[p]` at the dissimilarity `given[p]`, which rises with p."""

    def __init__(self, matrix: Array) -> None:
        matrix[np.isinf(matrix)] = np.nan
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        known = np.triu(~np.isnan(matrix), 1)
        given = (matrix[known] + matrix.T[known]) / 2
        order = np.argsort(given, kind="stable")
        self.given = given[order]
        self.heads, self.tails = (ends.astype(np.int32)[order] for ends in np.nonzero(known))
        levels = np.cumsum(np.diff(self.given, prepend=self.given[:1]) > _TIED * self.given)
        self._tied = np.flatnonzero(np.bincount(levels)[levels] > 1)
        self._levels = np.unique(levels[self._tied], return_inverse=True)[1]

    @staticmethod
    def of(problem: Problem) -> "Ranking":
        require_room(problem)
        key = ("ranking", problem.dissimilarity)
        ranking = problem.shared(key, lambda: Ranking(problem.distances.pairs()))
        if not ranking.given.any():
            raise DataError(
                f"No pair of rows in {problem.data.origin} has a known, non-zero dissimilarity under the "
                f"{problem.dissimilarity}, so there is nothing to map."
            )
        return ranking

    def distances(self, coordinates: Array) -> Array:
        return _distances(np.ascontiguousarray(coordinates, np.float64), self.heads, self.tails)

    def disparities(self, distances: Array) -> Array:
        """The nearest values that never fall as the dissimilarity rises. Ties are weak: they may take any order."""
        if not len(self._tied):
            return isotonic_regression(distances).x
        order, fitted = np.arange(len(distances)), np.empty_like(distances)
        order[self._tied] = self._tied[
            np.argsort(self._levels + distances[self._tied] / (2 * distances.max() or 1))
        ]
        fitted[order] = isotonic_regression(distances[order]).x
        return fitted

    def stress(self, coordinates: Array) -> float:
        """Kruskal's stress-1, √(Σ (d − d̂)² / Σ d²). A map on one spot keeps no order, and gets 1."""
        distances = self.distances(coordinates)
        size = np.linalg.norm(distances)
        return float(np.linalg.norm(distances - self.disparities(distances)) / size) if size else 1.0


@jit
def _distances(points: Array, heads: Array, tails: Array) -> Array:
    squares = np.zeros(len(heads))
    for pair in range(len(heads)):
        for axis in range(points.shape[1]):
            squares[pair] += (points[heads[pair], axis] - points[tails[pair], axis]) ** 2
    return np.sqrt(squares)
