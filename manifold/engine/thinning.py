"""A sparser matrix with the same expected value, for steps that need not be exact."""

import numpy as np

from manifold.data import Array, Matrix
from manifold.engine.caching import jit
from manifold.engine.stacking import stacked
from manifold.runtime.threads import parallel_map, spans

_SHARES = 36  # an entry of at least 1/36 of its row's sum is always kept


def thinned(weights: Matrix) -> Matrix:
    """Keep each small entry with probability w / floor, raised to the floor. Symmetry is preserved."""
    count = weights.shape[0]
    if weights.nnz <= 1.5 * _SHARES * count:
        return weights
    blocks = spans(count, 2_048)

    def rows(span: slice) -> tuple[Array, slice]:
        starts = weights.indptr[span.start : span.stop + 1]
        return np.diff(starts).astype(np.int64), slice(starts[0], starts[-1])

    def floors_of(span: slice) -> Array:
        lengths, entries = rows(span)
        sums = np.add.reduceat(np.append(weights.data[entries], np.float32(0)), np.cumsum(lengths) - lengths)
        return (sums / _SHARES).astype(np.float32)  # that of an empty row means nothing, and is never read

    floors = np.concatenate(parallel_map(floors_of, blocks))

    def thin(span: slice) -> tuple[Array, ...]:
        lengths, entries = rows(span)
        indices, values = weights.indices[entries].astype(np.int32), weights.data[entries].astype(np.float32)
        kept = _compact(span.start, lengths, indices, values, floors)
        return lengths, indices[:kept].copy(), values[:kept].copy()

    return stacked(parallel_map(thin, blocks))


@jit
def _compact(first: int, lengths: Array, indices: Array, values: Array, floors: Array) -> int:
    read, kept = 0, 0
    for row in range(len(lengths)):
        i, before = first + row, kept
        for _ in range(lengths[row]):
            j, value = indices[read], values[read]
            read += 1
            # A hash of the unordered pair stands in for a random number, so both directions agree.
            mixed = np.uint64(min(i, j) << 32 | max(i, j)) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xBF58476D1CE4E5B9)
            floor = min(floors[i], floors[j])
            indices[kept], values[kept] = j, max(value, floor)
            kept += np.int64(mixed >> np.uint64(40)) / 2**24 * floor < value
        lengths[row] = kept - before
    return kept
