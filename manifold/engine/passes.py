"""Passes over whole arrays that every step makes between its sums, and which more threads would otherwise wait for."""

import math

import numpy as np

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.runtime.threads import even_spans, parallel_map, spans

_ROWS_PER_TASK = 8_704
_ENTRIES_PER_TASK = 500_000


def plain(array: Array, dtype: type) -> Array:
    """Contiguous, writeable and of this type, so that one compiled form serves. It is copied only if it must be."""
    flags = array.flags
    return (
        array
        if array.dtype == dtype and flags.c_contiguous and flags.writeable
        else np.array(array, dtype, order="C")
    )


def all_finite(array: Array) -> bool:
    """The sum of squares is the quickest witness, unless it overflows."""
    return math.isfinite(np.vdot(array, array)) or bool(np.isfinite(array).all())


def total_of(values: Array) -> float:
    """In double precision."""
    if len(values) <= _ENTRIES_PER_TASK:
        return _total(values)
    return sum(parallel_map(lambda span: _total(values[span]), spans(len(values), _ENTRIES_PER_TASK)))


@jit
def _total(values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


def balanced(
    attraction: Array, repulsion: Array, inward: Array, outward: Array, exaggeration: float, factor: float
) -> tuple[Array, Array, Array]:
    """The whole gradient from its two parts, and the pull and the push from their sums of slopes."""
    found = np.empty_like(attraction), np.empty_like(inward), np.empty_like(outward)
    given = attraction.ravel(), repulsion.ravel(), inward, outward, float(exaggeration), float(factor)
    arguments = *given, found[0].ravel(), *found[1:]
    blocks = even_spans(len(inward), _ROWS_PER_TASK, 128)  # no cut falls within a vector
    parallel_map(lambda span: _balance(span.start, span.stop, *arguments), blocks)
    return found


@jit
def _balance(
    first: int, last: int, attraction: Array, repulsion: Array, inward: Array, outward: Array, exaggeration: float,
    factor: float, gradient: Array, pull: Array, push: Array,
) -> None:  # fmt: skip
    scales, width = np.empty(4, gradient.dtype), len(gradient) // len(pull)
    scales[0], scales[1], scales[2], scales[3] = exaggeration, factor, 4.0, -4 * factor
    on_attraction, on_repulsion, on_pull, on_push = scales[0], scales[1], scales[2], scales[3]
    for i in range(np.uint64(first * width), np.uint64(last * width)):
        gradient[i] = on_attraction * attraction[i] + on_repulsion * repulsion[i]
    for i in range(np.uint64(first), np.uint64(last)):
        pull[i], push[i] = on_pull * inward[i], on_push * outward[i]
