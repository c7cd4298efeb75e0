"""How far apart rows usually lie, and from where on a new row counts as far."""

import numpy as np

from manifold.data import Array

_REACH = 1.5


def gaps_of(distances: Array) -> Array:
    """Each row's smallest positive distance, or the usual one where it has none."""
    gaps = np.min(distances, axis=1, where=distances > 0, initial=np.inf).astype(np.float64)
    known = np.isfinite(gaps)
    return np.where(known, gaps, np.median(gaps[known]) if known.any() else 1.0)


def reach_of(gaps: Array) -> Array:
    """The distance from the nearest training row beyond which a row is flagged as far.

    It comes from a quantile that is never the largest gap, so that one outlier cannot switch the flag off.
    """
    return np.array(_REACH * np.quantile(gaps, 0.99, method="lower"))
