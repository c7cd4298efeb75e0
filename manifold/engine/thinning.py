"""A sparser matrix with the same expected value, for steps that need not be exact."""

import numpy as np
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.engine.caching import jit
from manifold.runtime.threads import parallel_map, spans

_SHARES = 36  # an entry of at least 1/36 of its row's sum is always kept


def thinned(weights: Matrix) -> Matrix:
    """Keep each small entry with probability w / floor, raised to the floor. Symmetry is preserved."""
    count = weights.shape[0]
    if weights.nnz <= 1.5 * _SHARES * count:
        return weights
    floors = np.asarray(weights @ np.ones(count, weights.dtype), np.float32) / _SHARES

    def thin(span: slice) -> tuple[Array, Array, Array]:
        entries = slice(weights.indptr[span.start], weights.indptr[span.stop])
        indices, values = weights.indices[entries].astype(np.int32), weights.data[entries].astype(np.float32)
        lengths = np.diff(weights.indptr[span.start : span.stop + 1]).astype(np.int64)
        kept = _compact(span.start, lengths, indices, values, floors)
        return values[:kept].copy(), indices[:kept].copy(), lengths

    values, indices, lengths = map(np.concatenate, zip(*parallel_map(thin, spans(count, 2_048)), strict=True))
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(weights.indptr.dtype)
    return sparse.csr_array((values, indices, starts), shape=weights.shape)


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
