"""Euclidean distance, and cosine distance, which is Euclidean distance between rows of unit length."""

from typing import Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import (
    Array,
    Arrays,
    DataError,
    Dataset,
    Dissimilarity,
    Distances,
    Matrix,
    Neighbours,
    Problem,
    parallel_map,
    spans,
)

_DENSE_UP_TO = 50_000_000  # entries; a sparse table this small is searched as the dense one that it equals


class Euclidean(Dissimilarity):
    """Straight-line distance, |x − y|."""

    search: Literal["auto", "exact", "approximate"] = Field(
        default="auto", description="How neighbours are found; auto is exact while that is quick."
    )
    recall: float = Field(
        default=0.98,
        gt=0,
        le=1,
        description="The share of true neighbours that an approximate search aims for.",
    )

    def fit(self, data: Dataset) -> Arrays:
        return {"centre": _centre(self._points(data.values))}

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        rows, others = (self._points(block) - fitted["centre"] for block in (rows, others))
        return self._from_euclidean(_euclidean(rows, others, _squared_norms(others)))

    def bind(self, problem: Problem) -> Distances:
        return _Bound(self, problem)

    def _points(self, values: Matrix) -> Matrix:
        return values

    def _from_euclidean(self, distances: Array) -> Array:
        return distances


class Cosine(Euclidean):
    """1 − the cosine of the angle between two rows."""

    def _points(self, values: Matrix) -> Matrix:
        lengths = np.sqrt(_squared_norms(values))
        if not lengths.all():
            raise DataError(
                f"Row {np.argmin(lengths) + 1} is all zeros, so it has no cosine distance. Remove it, or use "
                "another dissimilarity."
            )
        return (
            sparse.diags_array(1 / lengths) @ values if sparse.issparse(values) else values / lengths[:, None]
        )

    def _from_euclidean(self, distances: Array) -> Array:
        return distances**2 / 2


class _Bound(Distances):
    def __init__(self, measure: Euclidean, problem: Problem) -> None:
        super().__init__(problem.count, self._measure_rows, str(measure))
        values = problem.data.values
        if values.shape[0] * values.shape[1] <= _DENSE_UP_TO:
            values = problem.dense_features
        self._measure, self._rng, self._points = measure, problem.rng, measure._points(values)
        self._centred: tuple[Matrix, Array] | None = None

    def _measure_rows(self, indices: Array) -> Array:
        if self._centred is None:
            self._centred = _centred(self._points)
        points, norms = self._centred
        return self._measure._from_euclidean(_euclidean(points[indices], points, norms))

    def neighbours(self, k: int) -> Neighbours:
        if sparse.issparse(self._points):
            return super().neighbours(k)
        from manifold_standard.neighbours.search import nearest

        found = nearest(self._points, k, self._measure.search, self._measure.recall, self._rng("neighbours"))
        return Neighbours(found.indices, self._measure._from_euclidean(found.distances))


def _centre(points: Matrix) -> Array:
    sample = points[:: max(1, points.shape[0] // 1_000)]
    return np.median(sample.toarray() if sparse.issparse(sample) else sample, axis=0)


def _centred(points: Matrix) -> tuple[Matrix, Array]:
    """The points, about their centre unless they are sparse, and their squared lengths."""
    if sparse.issparse(points):
        return points, _squared_norms(points)
    centre, shifted = _centre(points), np.empty(points.shape)

    def shift(span: slice) -> Array:
        return _squared_norms(np.subtract(points[span], centre, out=shifted[span]))

    return shifted, np.concatenate(parallel_map(shift, spans(len(points), 2_048)))


def _squared_norms(points: Matrix) -> Array:
    return (
        points.multiply(points).sum(axis=1)
        if sparse.issparse(points)
        else np.einsum("ij,ij->i", points, points)
    )


def _euclidean(rows: Matrix, others: Matrix, other_norms: Array) -> Array:
    """By |x|² + |y|² − 2 x·y, except for the pairs where that would cancel away most of the digits."""
    norms = _squared_norms(rows)[:, None]
    squares = (others @ rows.T).T.toarray() if sparse.issparse(rows) else rows @ others.T
    squares *= -2
    squares += norms
    squares += other_norms
    near, far = np.divmod(np.flatnonzero(squares <= 1e-5 * norms), squares.shape[1])
    for span in spans(len(near), 1_000_000 // rows.shape[1]):
        squares[near[span], far[span]] = _squared_norms(others[far[span]] - rows[near[span]])
    return np.sqrt(squares, out=squares)
