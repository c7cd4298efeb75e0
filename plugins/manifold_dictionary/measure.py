"""What the plugin's measures share: rows are prepared once, and each pair is compared once."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from manifold import (
    Array,
    Arrays,
    DataError,
    Dataset,
    Dissimilarity,
    Distances,
    Problem,
    notice,
    parallel_map,
    require_memory,
    spans,
)
from manifold._shared import CompiledDistances, Gap, SearchedDistances

_BAND = 64
_PROBED_ROWS = 256


class Measure(Dissimilarity):
    """A symmetric function of two rows, given as `prepare` and `compare`."""

    gap: ClassVar[Gap | None] = None
    """The same measure in the terms of the compiled search, which takes over for many rows.

    `prepare` is then given the rows as they are stored, sparse perhaps, and nothing fitted.
    """

    def prepare(self, fitted: Arrays, rows: Array) -> Array:
        """The rows in the form that `compare` takes. Raise `DataError` for a row on which it is undefined."""
        return rows

    @abstractmethod
    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array: ...

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return self.compare(fitted, self.prepare(fitted, rows), self.prepare(fitted, others))

    def resolve(self, problem: Problem) -> Self:
        require_variation(self, problem)
        return self

    def bind(self, problem: Problem) -> Distances:
        def plain() -> Distances:
            features = problem.dense_features
            fitted = self.fit(problem.data)
            return _Bound(self, fitted, self.prepare(fitted, features))

        if self.gap and problem.count > CompiledDistances.exact_up_to:
            return CompiledDistances(self.prepare({}, problem.data.stored), self.gap, str(self), plain)
        return plain()


class _Bound(SearchedDistances):
    def __init__(self, measure: Measure, fitted: Arrays, points: Array) -> None:
        super().__init__(
            len(points),
            lambda rows, others: measure.compare(fitted, points[rows], points[others]),
            str(measure),
        )
        self._measure, self._fitted, self._points = measure, fitted, points

    def pairs(self) -> Array:
        require_memory(8 * self.count**2, f"All pairs of {self.count:,} rows")
        matrix = np.empty((self.count, self.count))

        def fill(band: slice) -> None:
            block = self._measure.compare(self._fitted, self._points[band], self._points[: band.stop])
            corner = np.tril(block[:, band], -1)
            block[:, band] = corner + corner.T
            matrix[band, : band.stop], matrix[: band.stop, band] = block, block.T

        parallel_map(fill, spans(self.count, _BAND)[::-1])
        return matrix


def require_variation(measure: Dissimilarity, problem: Problem) -> None:
    """Refuse a measure that is undefined on the data, or that finds every pair equally far apart.

    Rows are probed a few at a time, and on ordinary data the first few settle it.
    """

    def probe() -> float | None:
        distances = problem.replace(dissimilarity=measure).distances
        chosen = np.random.default_rng(0).permutation(problem.count)[:_PROBED_ROWS]
        least, most = np.inf, -np.inf
        for span in spans(len(chosen), 4):
            block = distances.rows(chosen[span])
            block[np.arange(len(block)), chosen[span]] = np.nan
            known = block[np.isfinite(block)]
            least, most = known.min(initial=least), known.max(initial=most)
            if least < (1 - 1e-6) * most:
                if np.mean(known == 0) > 0.5:
                    notice(f"The {measure} is 0 for most pairs of rows, so it tells few of them apart.")
                return None
        # Two rows make one pair, which has nothing to differ from.
        return None if problem.count == 2 and most > 0 else float(most)

    constant = problem.shared(("constant", measure), probe)
    if constant is not None:
        raise DataError(
            f"The {measure} is {constant:.3g} for every pair of rows in {problem.data.origin}, so it tells "
            "them apart by nothing. Choose another dissimilarity."
        )


def dense(data: Dataset) -> Array:
    return data.values.toarray() if sparse.issparse(data.values) else data.values
