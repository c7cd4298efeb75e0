"""Compiled loops for the measures that compare two rows column by column.

Each inner loop is free of branches and library calls, so that it vectorises. That is why `_log` and `_exp2`
are written out; they are good to about 1e-12.
"""

from enum import IntEnum

import numpy as np

from manifold import Array
from manifold.engine import jit

_CACHED_VALUES = 24_000  # of the rows that are held while the others stream past
_ROOT_HALF = np.float64(np.sqrt(0.5)).view(np.int64)
_ODD_RECIPROCALS = tuple(2 / k for k in range(13, 0, -2))
_EXP2_SERIES = tuple(float(np.log(2) ** k / np.prod(np.arange(1.0, k + 1))) for k in range(10, -1, -1))
_TINY = 1e-300  # makes 0/0 come out as 0


class Formula(IntEnum):
    CITYBLOCK = 0
    CHEBYSHEV = 1
    MINKOWSKI = 2
    MEDIAN = 3
    DIVERGENCE = 4
    BRAY_CURTIS = 5
    SOERGEL = 6
    WAVE_HEDGES = 7
    JENSEN_SHANNON = 8
    GOWER = 9


def compare(formula: Formula, rows: Array, others: Array, parameter: float = 0.0) -> Array:
    """The formula for each of `rows` against each of `others`."""
    # One read-only type for every caller, so that the loop is compiled once.
    rows, others = (np.ascontiguousarray(block, np.float64).view() for block in (rows, others))
    rows.flags.writeable = others.flags.writeable = False
    result = np.empty((len(rows), len(others)))
    _fill(int(formula), rows, others, float(parameter), result)
    return result


@jit
def _fill(formula: int, rows: Array, others: Array, parameter: float, result: Array) -> None:
    gaps, spare = np.empty(rows.shape[1]), np.empty(rows.shape[1])
    held = max(1, _CACHED_VALUES // rows.shape[1])
    for first in range(0, len(rows), held):
        for j in range(len(others)):
            for i in range(first, min(first + held, len(rows))):
                x, y = rows[i], others[j]
                total = whole = 0.0
                if formula == Formula.CITYBLOCK:
                    for k in range(len(x)):
                        total += abs(x[k] - y[k])
                elif formula == Formula.CHEBYSHEV:
                    total = _largest_gap(x, y)
                elif formula == Formula.MINKOWSKI:
                    total = _minkowski(x, y, parameter, gaps)
                elif formula == Formula.MEDIAN:
                    total = _median_gap(x, y, gaps, spare)
                elif formula == Formula.DIVERGENCE:
                    for k in range(len(x)):
                        total += ((x[k] - y[k]) / (abs(x[k]) + abs(y[k]) + _TINY)) ** 2
                    total = np.sqrt(total)
                elif formula in (Formula.BRAY_CURTIS, Formula.SOERGEL):
                    for k in range(len(x)):
                        total += abs(x[k] - y[k])
                        whole += x[k] + y[k]
                    # max(x, y) = (x + y + |x − y|) / 2
                    total /= ((whole + total) / 2 if formula == Formula.SOERGEL else whole) + _TINY
                elif formula == Formula.WAVE_HEDGES:
                    for k in range(len(x)):
                        total += abs(x[k] - y[k]) / ((x[k] if x[k] > y[k] else y[k]) + _TINY)
                elif formula == Formula.JENSEN_SHANNON:
                    total = _jensen_shannon(x, y)
                else:
                    for k in range(len(x)):  # Gower: `parameter` numeric columns, then the categories
                        total += abs(x[k] - y[k]) if k < parameter else 1.0 * (x[k] != y[k])
                    total /= len(x)
                result[i, j] = total


@jit
def _largest_gap(x: Array, y: Array) -> float:
    largest = np.int64(0)  # non-negative floats order as their bits do, and a maximum of integers vectorises
    for k in range(len(x)):
        largest = max(largest, np.float64(abs(x[k] - y[k])).view(np.int64))
    return np.int64(largest).view(np.float64)


@jit
def _minkowski(x: Array, y: Array, power: float, exponents: Array) -> float:
    unit = _largest_gap(x, y)  # so that no power overflows
    if unit == 0:
        return 0.0
    inverse, factor, total = 1 / unit, power / np.log(2), 0.0
    for k in range(len(x)):
        exponents[k] = factor * _log(abs(x[k] - y[k]) * inverse)
    for k in range(len(x)):
        total += _exp2(exponents[k] if exponents[k] > -900 else -900.0)
    return unit * total ** (1 / power)


@jit
def _jensen_shannon(x: Array, y: Array) -> float:
    total = 0.0
    for k in range(len(x)):
        mean = (x[k] + y[k]) / 2 + _TINY
        term = x[k] * _log(x[k] / mean) + y[k] * _log(y[k] / mean)
        total += term if x[k] != y[k] else 0.0
    return np.sqrt(max(0.0, total / 2))


@jit
def _median_gap(x: Array, y: Array, gaps: Array, spare: Array) -> float:
    """Quickselect that counts first, and then keeps only the side that holds the middle."""
    count = len(x)
    for k in range(count):
        gaps[k] = abs(x[k] - y[k])
    rank, ceiling = (count - 1) // 2, np.inf  # `ceiling` is the least value discarded above
    while True:
        a, b, c = gaps[count // 5], gaps[count // 2], gaps[4 * count // 5]
        pivot = max(min(a, b), min(max(a, b), c))
        below = above = 0
        for k in range(count):
            below += gaps[k] < pivot
            above += gaps[k] > pivot
        if below <= rank < count - above:
            break
        side = -1.0 if rank < below else 1.0
        kept = np.uint64(0)
        for k in range(count):
            spare[kept] = gaps[k]
            kept += np.uint64(side * gaps[k] > side * pivot)
        if rank < below:
            count, ceiling = below, pivot
        else:
            count, rank = above, rank - (count - above)
        gaps, spare = spare, gaps
    if len(x) % 2 or rank + 1 < count - above:
        return pivot
    for k in range(count):
        if pivot < gaps[k] < ceiling:
            ceiling = gaps[k]
    return (pivot + ceiling) / 2


@jit
def _log(x: float) -> float:
    """With x = m 2^e and m near 1, log m = 2 atanh((m − 1) / (m + 1)). At 0 it gives about −709."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    square, series = ratio * ratio, 0.0
    for coefficient in _ODD_RECIPROCALS:
        series = series * square + coefficient
    return np.int32(exponent) * np.log(2) + ratio * series


@jit
def _exp2(x: float) -> float:
    whole = np.rint(x)
    rest, series = x - whole, 0.0
    for coefficient in _EXP2_SERIES:
        series = series * rest + coefficient
    return series * np.int64((np.int32(whole) + 1023) << 52).view(np.float64)
