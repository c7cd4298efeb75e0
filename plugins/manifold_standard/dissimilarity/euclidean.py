"""Euclidean distance, and cosine distance, which is Euclidean distance between rows of unit length."""

from functools import cached_property, partial
from typing import ClassVar, Literal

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
from manifold._shared import GAPS, CompiledDistances, search_neighbours
from manifold_standard.neighbours.search import is_quick, nearest, suits_cells

_FEW_ROWS = 5_000
_DENSE_UP_TO = 50_000_000  # entries; a sparse table this small is searched as the dense one that it equals


class Euclidean(Dissimilarity):
    """Straight-line distance, |x − y|."""

    _gap: ClassVar[str] = "euclidean"

    search: Literal["auto", "exact", "approximate"] = Field(
        default="auto", description="How neighbours are found; auto is exact while that is quick."
    )
    recall: float = Field(
        default=0.98,
        gt=0,
        le=1,
        description="The share of true neighbours that an approximate search aims for (above 64 columns, of 15).",
    )

    def fit(self, data: Dataset) -> Arrays:
        return {"centre": _centre(self._points(self._checked(data.values)))}

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        rows, others = (self._points(self._checked(block)) - fitted["centre"] for block in (rows, others))
        return self._from_euclidean(_euclidean(rows, others, _squared_norms(others)))

    def bind(self, problem: Problem) -> Distances:
        return _Bound(self, problem)

    def _checked(self, values: Matrix) -> Matrix:
        return values

    def _points(self, values: Matrix) -> Matrix:
        return values

    def _from_euclidean(self, distances: Array) -> Array:
        return distances


class Cosine(Euclidean):
    """1 − the cosine of the angle between two rows."""

    _gap: ClassVar[str] = "cosine"

    zero_rows: Literal["refuse", "apart"] = Field(
        default="refuse",
        description="A row of zeros has no direction. `apart` puts such rows together, at distance 1 from the rest.",
    )

    def _checked(self, values: Matrix) -> Matrix:
        """Under `apart`, with a further column in which only the rows of zeros have a value."""
        empty = (values != 0).sum(axis=1) == 0 if sparse.issparse(values) else ~values.any(axis=1)
        if self.zero_rows == "apart":
            column = empty[:, None].astype(values.dtype)
            return (
                sparse.hstack([values, column], "csr")
                if sparse.issparse(values)
                else np.hstack([values, column])
            )
        if empty.any():
            raise DataError(
                f"Row {np.argmax(empty) + 1} is all zeros, so it has no cosine distance. Remove it, set "
                "`dissimilarity.zero_rows: apart`, or use another dissimilarity."
            )
        return values

    def _points(self, values: Matrix) -> Matrix:
        lengths = np.sqrt(_squared_norms(values))
        return (
            sparse.diags_array(1 / lengths) @ values if sparse.issparse(values) else values / lengths[:, None]
        )

    def _from_euclidean(self, distances: Array) -> Array:
        return distances**2 / 2


class _Bound(CompiledDistances):
    """Matrix products serve few rows, and cells serve few columns. Everything else takes the general search."""

    def __init__(self, measure: Euclidean, problem: Problem) -> None:
        values = problem.data.stored
        if problem.count <= _FEW_ROWS or suits_cells(values):
            values = (
                values.toarray()
                if sparse.issparse(values) and np.prod(values.shape) <= _DENSE_UP_TO
                else values
            )
        self._measure, self._values = measure, measure._checked(values)
        plain = partial(Distances, problem.count, partial(self._precisely, others=slice(None)), str(measure))
        super().__init__(self._values, GAPS[measure._gap], str(measure), plain)

    @cached_property
    def _centred(self) -> tuple[Matrix, Array]:
        return _centred(self._measure._points(self._values.astype(np.float64, copy=False)))

    def _measured(self, rows: Array, others: Array | slice) -> Array:
        return (
            super()._measured(rows, others) if self.count > 2 * _FEW_ROWS else self._precisely(rows, others)
        )

    def _precisely(self, rows: Array, others: Array | slice) -> Array:
        points, norms = self._centred
        return self._measure._from_euclidean(_euclidean(points[rows], points[others], norms[others]))

    def neighbours(self, k: int) -> Neighbours:
        measure, values = self._measure, self._values
        exact = self.exact or measure.search == "exact" or (measure.search == "auto" and is_quick(values, k))
        if not exact and not suits_cells(values):
            return search_neighbours(self.comparer, k, measure.recall, self.rng())
        if sparse.issparse(values):
            return Distances.neighbours(self, k)
        points = (
            values if measure._gap == "euclidean" else measure._points(values.astype(np.float64, copy=False))
        )
        found = nearest(points, k, None if exact else measure.recall, self.rng())
        return Neighbours(found.indices, measure._from_euclidean(found.distances))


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
