"""What both mappings ask about their centres: which rows are distinct, and how far they reach."""

import numpy as np

from manifold import Array

_REACH = 1.5


def distinct(rows: Array) -> tuple[Array, Array]:
    """The position of each distinct row's first copy, in order, and for every row its place in that list."""
    plain = np.ascontiguousarray(rows + 0.0)  # the sum turns −0 into 0
    keys = plain.view(np.dtype((np.void, plain.strides[0]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    ordered = np.sort(first)
    return ordered, np.searchsorted(ordered, first)[inverse]


def gaps_of(distances: Array) -> Array:
    """Each row's smallest positive distance, or the usual one where it has none."""
    gaps = np.min(distances, axis=1, where=distances > 0, initial=np.inf).astype(np.float64)
    known = np.isfinite(gaps)
    return np.where(known, gaps, np.median(gaps[known]) if known.any() else 1.0)


def reach_of(gaps: Array) -> Array:
    """The distance from the nearest centre beyond which a row is flagged as far.

    It comes from a quantile that is never the largest gap, so that one outlier cannot switch the flag off.
    """
    return np.array(_REACH * np.quantile(gaps, 0.99, method="lower"))
