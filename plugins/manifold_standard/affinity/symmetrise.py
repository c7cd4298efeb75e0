"""From each point's weights on its neighbours to a symmetric matrix that sums to 1.

Rows go in blocks. Each block first sorts its entries by the block of their other end, and then collects those
that are addressed to it. So the transposing runs on all threads, and within the cache.
"""

from collections.abc import Callable

import numpy as np

from manifold import Array, DataError, Matrix, parallel_map, spans
from manifold._shared import plain, stacked
from manifold.engine import jit

_LEAST_BLOCK_BITS = 10
_GUARD = 2**31 - 1


def symmetrised(directed: Callable[[], tuple[Array, Array]]) -> Matrix:
    """(A + Aᵀ) / its sum, where `directed()` gives A as n × k indices and weights. An absent neighbour weighs 0.

    It takes a function so that the only references to those large arrays are here, and can be dropped early.
    """
    result = stacked(_Post(*directed()).sums())
    result.has_canonical_format = True
    return result


class _Post:
    def __init__(self, indices: Array, weights: Array) -> None:
        self._indices, self._weights = plain(indices, np.int32), plain(weights, weights.dtype.type)
        self._bits = max(_LEAST_BLOCK_BITS, len(indices).bit_length() // 2 + 1)
        self._blocks = spans(len(indices), 2**self._bits)
        self._cuts = np.empty((len(self._blocks), len(self._blocks) + 1), np.int64)
        # An address holds the sender's row within its block, and the receiver's within its own.
        self._sent = np.empty(indices.size, np.uint32), np.empty(indices.size, weights.dtype), self._cuts
        self._total = 2 * sum(parallel_map(self._send, range(len(self._blocks))))
        if self._total == 0:
            raise DataError("No distance between two different rows is known, so there is nothing to map.")

    def sums(self) -> list[tuple[Array, ...]]:
        """For each block, the lengths of its rows of the result, their sorted columns, and their values."""
        return parallel_map(self._sum, range(len(self._blocks)))

    def _send(self, turn: int) -> float:
        places = np.zeros(len(self._blocks) + 1, np.int64)
        return _send(turn, self._bits, self._indices, self._weights, *self._sent, places)

    def _sum(self, turn: int) -> tuple[Array, ...]:
        indices, weights = self._indices[self._blocks[turn]], self._weights[self._blocks[turn]]
        (size, k), dtype = indices.shape, weights.dtype
        order = np.argsort(indices, axis=1) + k * np.arange(size)[:, None]
        ahead = np.full((size, k + 1), _GUARD, np.int32), np.zeros((size, k + 1), dtype)
        ahead[0][:, :k], ahead[1][:, :k] = indices.take(order), weights.take(order)
        room = int((self._cuts[:, turn + 1] - self._cuts[:, turn]).sum()) + size
        behind = np.full(room, _GUARD, np.int32), np.zeros(room, dtype)
        _collect(turn, self._bits, *self._sent, np.zeros(size + 1, np.int64), *behind)
        lengths, others, values = (
            np.empty(size, np.int64),
            np.empty(room + size * k, np.int32),
            np.empty(room + size * k, dtype),
        )
        _merge(ahead[0].ravel(), ahead[1].ravel(), *behind, 1 / self._total, lengths, others, values)
        return lengths, others[: lengths.sum()].copy(), values[: lengths.sum()].copy()


@jit
def _send(
    block: int,
    bits: int,
    indices: Array,
    weights: Array,
    post: Array,
    posted: Array,
    cuts: Array,
    places: Array,
) -> float:
    """Fill this block's part of the post, and its row of `cuts`. Returns the sum of its weights.

    `places` is scratch space, all 0.
    """
    first, last, k = block << bits, min((block + 1) << bits, len(indices)), indices.shape[1]
    total = 0.0
    for row in range(first, last):
        for slot in range(k):
            if weights[row, slot] != 0:
                places[np.uint32(indices[row, slot] >> bits) + np.uint32(1)] += 1
                total += weights[row, slot]
    places[0] = cuts[block, 0] = first * k
    for turn in range(1, len(places)):
        places[turn] = cuts[block, turn] = places[turn - 1] + places[turn]
    for row in range(first, last):
        for slot in range(k):
            if weights[row, slot] != 0:
                other = np.uint32(indices[row, slot] >> bits)
                place = np.uint64(places[other])
                post[place] = (row - first) << 16 | indices[row, slot] & ((1 << bits) - 1)
                posted[place] = weights[row, slot]
                places[other] += 1
    return total


@jit
def _collect(
    block: int, bits: int, post: Array, posted: Array, cuts: Array, ends: Array, others: Array, values: Array
) -> None:
    """The entries that are addressed to this block, by row and then by column. `ends` is scratch space, all 0."""
    for sender in range(len(cuts)):
        for place in range(np.uint64(cuts[sender, block]), np.uint64(cuts[sender, block + 1])):
            ends[np.uint64((post[place] & 0xFFFF) + 1)] += 1
    for turn in range(1, len(ends)):
        ends[turn] += ends[turn - 1] + 1  # a guard follows each row
    for sender in range(len(cuts)):
        for place in range(np.uint64(cuts[sender, block]), np.uint64(cuts[sender, block + 1])):
            row = np.uint64(post[place] & 0xFFFF)
            others[np.uint64(ends[row])] = (sender << bits) + (post[place] >> 16)
            values[np.uint64(ends[row])] = posted[place]
            ends[row] += 1


@jit
def _merge(
    ahead: Array, ahead_values: Array, behind: Array, behind_values: Array, scale: float, lengths: Array,
    others: Array, values: Array,
) -> None:  # fmt: skip
    """Add two lists of sorted rows, each row of which ends in a guard. Entries that are 0 are left out."""
    a, b, filled, one = np.uint64(0), np.uint64(0), np.uint64(0), np.uint64(1)
    for row in range(len(lengths)):
        before, total = filled, 0.0
        other = min(ahead[a], behind[b])
        while other != _GUARD:
            from_a, from_b = np.uint64(ahead[a] == other), np.uint64(behind[b] == other)
            total += ahead_values[a] * from_a + behind_values[b] * from_b
            others[filled], values[filled] = other, total * scale
            a, b = a + from_a, b + from_b
            following = min(ahead[a], behind[b])
            filled += np.uint64((following != other) & (values[filled] != 0))
            total, other = total * (following == other), following
        lengths[row], a, b = filled - before, a + one, b + one
