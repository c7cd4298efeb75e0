"""How finely numbers were rounded. It is read off their digits, as equal values must give equal results in any type."""

import numpy as np

from manifold.data.dataset import Array

_SAMPLE = 20_000
_HALF, _SINGLE, _DOUBLE = 2e-3, 2e-6, 1e-13


def relative_rounding(values: Array) -> float:
    """The share of a value by which some steps of arithmetic in its type may have moved it."""
    sample = np.asarray(values.flat[:: max(1, values.size // _SAMPLE) | 1], np.float64)
    sample = sample[np.isfinite(sample)]
    mantissas = np.frexp(sample[sample % 1 != 0])[0]  # whole numbers and short fractions are exact
    if not (mantissas * 2**8 % 1).any():
        return _DOUBLE
    return (
        _HALF
        if not (mantissas * 2**11 % 1).any()
        else _SINGLE
        if not (mantissas * 2**24 % 1).any()
        else _DOUBLE
    )


def constant_columns(values: Array) -> Array:
    """Which columns vary by no more than rounding. Gaps are left out."""
    highest, lowest = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        single = (highest == highest.astype(np.float32)) & (lowest == lowest.astype(np.float32))
        rounding = np.maximum(relative_rounding(values), _SINGLE * single)  # a table may mix types
        rounding[(highest % 1 == 0) & (lowest % 1 == 0)] = 0
        span = highest - lowest
        return ~(span > rounding * np.maximum(abs(highest), abs(lowest))) & ~np.isinf(span)


def distance_rounding(values: Array) -> float:
    """How far rounding may have moved any of these distances."""
    rounding, largest = (
        relative_rounding(values),
        float(np.nanmax(values, initial=0, where=np.isfinite(values))),
    )
    # 1 − cosine is as coarse as 1 is, however small it comes out, and so lies on the grid of numbers near 1.
    sample = np.nan_to_num(values.flat[:: max(1, values.size // _SAMPLE) | 1])
    if 1e-4 < largest < 2 and (sample * 2**24 % 1 == 0).mean() > 0.99 and (sample * 2**12 % 1).any():
        return _SINGLE * max(1.0, largest)
    return max(1e-7, rounding) * largest
