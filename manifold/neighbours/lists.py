"""Each row's nearest others so far, which several threads may add to at once.

An entry is one integer: the distance's bits, then a code for the other row, then whether it is fresh. A list
holds the least entries that it was ever offered, in whatever order they came, so threads cannot change it. The
code is a different shuffle of the row numbers for each list, which breaks ties by lot.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.engine.vector import INT64, LANES, Value, loop
from manifold.neighbours.groups import END_OTHER, END_ROW, FIRST_OTHER, FIRST_ROW, OFFSET, Groups
from manifold.runtime.threads import parallel_map, spans

_CODES = 2**31 - 1
_SHUFFLE = 0x4F1BBCDD
_UNSHUFFLE = pow(_SHUFFLE, -1, 2**31)
_EMPTY = 0x7F800000 << 32 | _CODES << 1  # at an infinite distance


class Lists:
    def __init__(self, count: int, length: int, repeatable: bool, rng: np.random.Generator) -> None:
        self._repeatable = repeatable
        self._salts = rng.integers(2**31, size=count)
        self._keys = np.zeros((count, 1), np.int64)  # the first column is the list's lock
        self.lengthen(length)

    @property
    def length(self) -> int:
        return self._keys.shape[1] - 1

    def lengthen(self, length: int) -> None:
        """Every entry is fresh again, since pairs that were turned away may now find room."""
        keys = np.empty((len(self._keys), -(-length // LANES) * LANES + 1), np.int64)

        def fill(span: slice) -> None:
            keys[span, : self.length + 1] = self._keys[span] | 1
            keys[span, 0], keys[span, self.length + 1 :] = 0, _EMPTY

        parallel_map(fill, spans(len(keys), 8_192))
        self._keys, self._bounds = keys, np.full(len(keys), np.inf, np.float32)

    def offer(self, groups: Groups, values: Array) -> None:
        """Offer each pair to the lists of both its rows."""
        values = values.astype(np.float32, copy=False)
        _offer(self._keys, self._bounds, self._salts, groups.members, groups.table, values, self._repeatable)

    def nearest(self, rows: Array | slice, k: int) -> tuple[Array, Array]:
        """The others, with −1 where a list is short, and their values."""
        keys = self._keys[rows, 1 : k + 1]
        others = ((keys >> 1 & _CODES) * _UNSHUFFLE - self._salts[rows, None]) & _CODES
        return np.where(keys >= _EMPTY, -1, others), (keys >> 32).astype(np.int32).view(np.float32)

    def shorter_than(self, k: int) -> Array:
        return self._keys[:, k] >= _EMPTY

    def take_front(self, width: int) -> Array:
        """Twice the number of each list's first others, plus 1 if fresh, which they then cease to be; or −1."""
        front = np.empty((len(self._keys), width), np.int32)
        parallel_map(
            lambda span: _take(self._keys[span], self._salts[span], front[span]), spans(len(front), 8_192)
        )
        return front


@intrinsic
def _exchange(context: Any, address: Any, value: Any) -> Any:
    """Atomically store an int64 and return the one that was there."""

    def write(context: Any, code: Any, signature: Any, values: Any) -> Any:
        return code.atomic_rmw(
            "xchg", code.inttoptr(values[0], ir.IntType(64).as_pointer()), values[1], "acq_rel"
        )

    return types.int64(types.int64, types.int64), write


@intrinsic
def _holds(context: Any, address: Any, length: Any, key: Any, mask: Any) -> Any:
    """Whether an entry of the list at this address agrees with `key` in the bits of `mask`."""

    def write(context: Any, code: Any, signature: Any, values: Any) -> Any:
        address, length, key, mask = (Value(code, value) for value in values)
        entries, mask = address.emit("inttoptr", address, INT64.as_pointer()), mask.spread()
        wanted = key.emit("and_", key.spread(), mask)

        def look(slot: Value, found: list[Value]) -> list[Value]:
            same = key.emit("and_", entries.vector_at(slot + 1), mask).compare("==", wanted)
            return [key.emit("or_", found[0], key.emit("bitcast", same, ir.IntType(LANES)))]

        [found] = loop(length.like(0), length, LANES, [Value(code, ir.IntType(LANES)(0))], look)
        return found.compare("!=", 0).raw

    return types.boolean(*[types.int64] * 4), write


@intrinsic
def _make_room(context: Any, address: Any, count: Any) -> Any:
    """Move that many entries, from this address on, one place further."""

    def write(context: Any, code: Any, signature: Any, values: Any) -> None:
        entries = code.inttoptr(values[0], INT64.as_pointer())
        cgutils.raw_memmove(code, code.gep(entries, [INT64(1)]), entries, values[1], 8, align=8)

    return types.void(types.int64, types.int64), write


@intrinsic
def _place_of(context: Any, address: Any, length: Any, key: Any) -> Any:
    """The column of the first entry that is not less than the key. Counting is quicker than halving."""

    def write(context: Any, code: Any, signature: Any, values: Any) -> Any:
        address, length, key = (Value(code, value) for value in values)
        entries, key = address.emit("inttoptr", address, INT64.as_pointer()), key.spread()

        def count(slot: Value, counts: list[Value]) -> list[Value]:
            return [counts[0] - entries.vector_at(slot + 1).compare("<", key).cast("sext", INT64)]

        [counts] = loop(length.like(0), length, LANES, [key.like(0)], count)
        return (counts.total() + 1).raw

    return types.uint64(*[types.int64] * 3), write


@jit
def _offer(
    keys: Array, bounds: Array, salts: Array, members: Array, table: Array, values: Array, repeatable: bool
) -> None:
    length = keys.shape[1] - 1
    end = np.uint64(length)
    bits, bound_bits, base = values.view(np.int32), bounds.view(np.int32), np.int64(keys.ctypes.data)
    widest = 0
    for group in range(len(table)):
        widest = max(widest, table[group, END_OTHER] - table[group, FIRST_OTHER])
    limits, wanted = np.empty(widest, np.float32), np.empty(2 * widest + 1, np.uint32)
    for group in range(len(table)):
        first, first_other = table[group, FIRST_ROW], table[group, FIRST_OTHER]
        width = table[group, END_OTHER] - first_other
        for j in range(width):
            limits[j] = bounds[members[first_other + j]]
        for i in range(table[group, END_ROW] - first):
            row, start = members[first + i], table[group, OFFSET] + i * width
            limit, count = bounds[row], np.uint64(0)
            # Listed first and without branches, which would be unpredictable.
            for j in range(np.uint64(i + 1 if first == first_other else 0), np.uint64(width)):
                value = values[np.uint64(start) + j]
                wanted[count] = j + j
                count += np.uint64(value <= limit)
                wanted[count] = j + j + np.uint64(1)
                count += np.uint64(value <= limits[j])
            for turn in range(count):
                j = int(np.int64(wanted[turn] >> 1))
                other = members[first_other + j]
                owner, guest = (other, row) if wanted[turn] & 1 else (row, other)
                code = ((guest + salts[owner]) * _SHUFFLE & _CODES) << 1
                key, at = np.int64(bits[start + j] & _CODES) << 32 | code, np.uint64(owner)
                lock = base + 8 * np.int64(owner) * (length + 1)
                # Most offers are known already. Looking without the lock can miss that, but cannot invent it.
                if _holds(lock, length, key, -2) | (key >= keys[at, end]) | (owner == guest):
                    continue
                while _exchange(lock, 1):
                    pass
                is_better = True
                if not repeatable and _holds(lock, length, key, _CODES << 1):
                    slot = 1  # the pair is there with another rounding, and the least stays
                    while keys[at, slot] & _CODES << 1 != code:
                        slot += 1
                    is_better = keys[at, slot] > key + 1
                    for moved in range(slot if is_better else length, length):
                        keys[at, moved] = keys[at, moved + 1]
                    keys[at, end] = _EMPTY if is_better else keys[at, end]
                place = _place_of(lock, length, key)
                if is_better and place <= end and keys[at, place] > key + 1:
                    _make_room(lock + 8 * np.int64(place), length - np.int64(place))
                    keys[at, place] = key | 1
                    bound_bits[at] = keys[at, end] >> 32
                _exchange(lock, 0)
                limits[j] = bounds[other]


@jit
def _take(keys: Array, salts: Array, front: Array) -> None:
    for row in range(len(front)):
        for slot in range(front.shape[1]):
            key = keys[row, slot + 1]
            other = ((key >> 1 & _CODES) * _UNSHUFFLE - salts[row]) & _CODES
            front[row, slot] = other << 1 | key & 1 if key < _EMPTY else -1
            keys[row, slot + 1] = key & ~1
