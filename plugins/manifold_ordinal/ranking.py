"""The known pairs in the order of their dissimilarities, and the monotone regression of a map's distances on it."""

import numpy as np
from scipy.optimize import isotonic_regression

from manifold import Array, DataError, Problem, require_memory
from manifold.engine import jit

_TIED = 1e-10  # relative; equal dissimilarities may differ by rounding
_CROWDED = 32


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
        bounds = np.append(
            np.flatnonzero(np.diff(self.given, prepend=-np.inf) > _TIED * self.given), len(given)
        )
        self._runs = np.column_stack([bounds[:-1], bounds[1:]])[np.diff(bounds) > 1]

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
        if not len(self._runs):
            return isotonic_regression(distances).x
        order, fitted = _order_within(self._runs, distances), np.empty_like(distances)
        fitted[order] = isotonic_regression(distances[order]).x
        return fitted

    def stress(self, coordinates: Array) -> float:
        """Kruskal's stress-1, √(Σ (d − d̂)² / Σ d²). A map on one spot keeps no order, and gets 1."""
        distances = self.distances(coordinates)
        size = np.linalg.norm(distances)
        return float(np.linalg.norm(distances - self.disparities(distances)) / size) if size else 1.0


@jit
def _order_within(runs: Array, distances: Array) -> Array:
    """The order that sorts each run of tied pairs by distance.

    It is wanted at every step. Dealing a run into as many buckets as it has pairs leaves little to compare.
    """
    order, ends = np.arange(len(distances)), np.empty(len(distances) + 1, np.int64)
    for run in range(len(runs)):
        first, last = runs[run, 0], runs[run, 1]
        own, size = distances[first:last], last - first
        low, width = own.min(), own.max() - own.min()
        if not 1e-200 < width < np.inf:
            continue
        scale = (size - 1) / width
        ends[: size + 1] = 0
        for distance in own:
            ends[int((distance - low) * scale) + 1] += 1
        ends[0] = first
        for bucket in range(size):
            ends[bucket + 1] += ends[bucket]
        for pair in range(first, last):
            bucket = int((distances[pair] - low) * scale)
            order[ends[bucket]] = pair
            ends[bucket] += 1
        start = first
        for end in ends[:size]:
            if end - start > _CROWDED:
                crowd = order[start:end].copy()
                order[start:end] = crowd[np.argsort(distances[crowd])]
            start = end
        for place in range(first + 1, last):
            pair, slot = order[place], place
            while slot > first and distances[order[slot - 1]] > distances[pair]:
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot] = pair
    return order


@jit
def _distances(points: Array, heads: Array, tails: Array) -> Array:
    squares = np.zeros(len(heads))
    for pair in range(len(heads)):
        for axis in range(points.shape[1]):
            squares[pair] += (points[heads[pair], axis] - points[tails[pair], axis]) ** 2
    return np.sqrt(squares)
