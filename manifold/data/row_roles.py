"""Row weights, which count a row as that many copies, and batches, whose effect a map should ignore."""

import numpy as np

from manifold.data.dataset import Array, Dataset
from manifold.data.distances import Distances, Neighbours
from manifold.data.labels import as_text
from manifold.errors import DataError
from manifold.runtime.notices import notice

_FEW_COPIES = 3.0
_DEEPEST = 3.0  # times the rows that a search would take among typical rows
_MOST_REPEATED_VALUES = 20_000_000


def with_checked_roles(data: Dataset) -> Dataset:
    """With the weights as float64 and the batches as text."""
    given = {"row_weights": data.row_weights, "batches": data.batches}
    for key, vector in given.items():
        if vector is not None and np.shape(vector) != (len(data),):
            raise DataError(
                f"{data.origin} has {len(data):,} rows but {np.size(vector):,} {key.replace('_', ' ')}."
            )
    weights = None if data.row_weights is None else _weights(data, data.row_weights)
    batches = None if data.batches is None else as_text(np.asarray(data.batches, object))
    if batches is not None and (batches == "").any():
        raise DataError(
            f"{data.origin}: {_row(data, batches == '')} has no batch. Give such rows one, even if it is 'unknown'."
        )
    return data.replace(row_weights=weights, batches=batches)


def _weights(data: Dataset, given: Array) -> Array:
    try:
        weights = np.ma.filled(np.ma.asarray(given).astype(np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"The row weights of {data.origin} must all be numbers ({error}).") from None
    for wrong, cause in (
        (np.isnan(weights), "missing"),
        (weights < 0, "negative"),
        (np.isinf(weights), "infinite"),
    ):
        if wrong.any():
            raise DataError(
                f"{data.origin}: the weight of {_row(data, wrong)} is {cause}. A weight is the number of copies "
                "that a row counts as: 0 or more."
            )
    return weights


def _row(data: Dataset, wrong: Array) -> str:
    row = int(wrong.argmax())
    return f"row {row + 1}" + ("" if data.ids is None else f" ({str(data.ids[row])!r})")


def as_copies(data: Dataset) -> Dataset:
    """With weights that are shares, and not counts, scaled so that the typical row counts once."""
    if data.row_weights is None:
        return data
    positive = data.row_weights[data.row_weights > 0]
    if len(positive) < 2:
        raise DataError(
            f"{data.origin} has {len(positive)} rows with a weight above 0; a map needs at least 2."
        )
    if (median := float(np.median(positive))) >= 1:
        return data
    notice(f"The median row weight is {median:.3g}, so all are divided by that.", warn=False)
    return data.replace(row_weights=data.row_weights / median)


def masses_of(data: Dataset) -> Array | None:
    """The weights, scaled to a mean of 1."""
    return None if data.row_weights is None else data.row_weights / data.row_weights.mean()


def copies_of(data: Dataset) -> tuple[int, float]:
    """The number of rows to size a default neighbourhood by, and the copies that each of those stands for.

    If most rows count many times, a neighbourhood of the usual number of copies would hold a row or two.
    """
    if data.row_weights is None:
        return len(data), 1.0
    median = float(np.median(data.row_weights))
    return (len(data), median) if median > _FEW_COPIES else (round(data.row_weights.sum()), 1.0)


def counted_neighbours(data: Dataset, distances: Distances, k: int) -> tuple[Neighbours, Array]:
    """The rows that hold each row's k nearest copies of other rows, and how many of those each one holds."""
    weights = data.row_weights
    assert weights is not None
    lightest = max(float(weights.min()), float(np.median(weights)) / _DEEPEST)
    found = distances.neighbours(min(len(data) - 1, int(np.ceil(k / lightest))))
    copies = np.where(found.indices >= 0, weights[found.indices], 0)
    counts = np.clip(k - (np.cumsum(copies, axis=1) - copies), 0, copies)
    held = counts > 0
    return Neighbours(np.where(held, found.indices, -1), np.where(held, found.distances, np.inf)), counts


def repeated_rows(data: Dataset) -> Array:
    """Each row's number, as often as it counts; or in proportion and at least once, if that would be too many."""
    weights, count = data.row_weights, len(data)
    assert weights is not None
    most = max(3 * count, min(100 * count, _MOST_REPEATED_VALUES // data.stored.shape[1]))
    if weights.sum() > most or (weights % 1).any():
        weights = np.maximum(1, np.round(weights * (most / weights.sum())))
    return np.repeat(np.arange(count), weights.astype(np.int64))
