"""Gower's distance (1971): the mean over columns of |x − y| / range for numbers, and of x ≠ y for categories."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Dataset, SpecError
from manifold._shared import constant_columns
from manifold_dictionary.loops import Formula, compare
from manifold_dictionary.measure import Measure, dense


class Gower(Measure):
    """For tables that mix numbers and categories: every column has the same say, whatever its units."""

    offers: ClassVar[tuple[str, ...]] = ("new_rows", "categories")

    categorical: tuple[str | int, ...] = Field(
        default=(),
        description="Columns of numbers that stand for categories, by name or position from 1. Text columns always do.",
    )

    def fit(self, data: Dataset) -> Arrays:
        values = dense(data)
        ranges = np.ptp(values, axis=0)
        nominal = np.zeros(len(ranges), bool)
        nominal[[_position(column, data) for column in (*self.categorical, *data.categories)]] = True
        numeric = np.flatnonzero(~nominal & ~constant_columns(values))
        return {
            "numeric": numeric,
            "nominal": np.flatnonzero(nominal & (ranges > 0)),
            "least": values.min(axis=0)[numeric],
            "ranges": ranges[numeric],
        }

    def prepare(self, fitted: Arrays, rows: Array) -> Array:
        numbers = (rows[:, fitted["numeric"]] - fitted["least"]) / fitted["ranges"]
        return np.ascontiguousarray(np.hstack([numbers, rows[:, fitted["nominal"]]]))

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.GOWER, rows, others, len(fitted["numeric"]))


def _position(column: str | int, data: Dataset) -> int:
    names, width = data.columns or (), data.values.shape[1]
    if column in names:
        return names.index(column)
    if isinstance(column, int) and 1 <= column <= width:
        return column - 1
    known = f", or one of: {', '.join(names[:20])}" if names else ""
    raise SpecError(
        f"{data.origin} has no feature column {column!r}. Give a position from 1 to {width}{known}.",
        ("categorical",),
    )
