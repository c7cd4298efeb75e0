"""Sixteen sums at once, between four rows of 16-bit integers and four others.

Whole numbers add up to the same in any order and on any processor, and twice as many fit in a vector as floats
do. LLVM finds the instruction for products of such pairs only if the code spells it out.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.engine.vector import INT32, INT64, Value, loop
from manifold.neighbours.groups import END_OTHER, END_ROW, FIRST_OTHER, FIRST_ROW, OFFSET

PADDING = 32
"""Rows must be a multiple of this long."""

_RUN = 256


def _tile(of_products: bool) -> Any:
    @intrinsic
    def tile(context: Any, rows: Any, others: Any, length: Any, sums: Any) -> Any:
        """The rows and the sixteen int32 sums are given by their addresses."""

        def write(context: Any, code: Any, signature: Any, arguments: Any) -> None:
            lanes = 32 if "+avx512bw" in context.codegen().magic_tuple()[2] else 16
            short, wide = ir.VectorType(ir.IntType(16), lanes), ir.VectorType(INT32, lanes)
            addresses = [
                Value(code, code.extract_value(arguments[side], i)) for side in (0, 1) for i in range(4)
            ]

            def paired(x: Value, y: Value) -> Value:
                if not of_products:
                    gaps = x - y
                    x = gaps.unless(gaps.compare("<", x.like(0)), gaps.like(0) - gaps)
                    y = x.like(1)
                terms = x.emit("sext", x, wide) * y.emit("sext", y, wide)
                return terms.shuffle(range(0, lanes, 2)) + terms.shuffle(range(1, lanes, 2))

            def add(first: int, offset: Value, sums: list[Value]) -> list[Value]:
                pointers = (offset.emit("inttoptr", at + offset, short.as_pointer()) for at in addresses)
                loaded = [offset.emit("load", pointer, align=2) for pointer in pointers]
                return [
                    total + paired(loaded[pair // 4], loaded[4 + pair % 4])
                    for pair, total in enumerate(sums, first)
                ]

            size, zeros = Value(code, arguments[2]) * 2, ir.Constant(ir.VectorType(INT32, lanes // 2), None)
            totals, held = [], lanes // 2  # as many sums at once as leave registers for the rows
            for first in range(0, 16, held):
                start = [Value(code, zeros)] * held
                totals += loop(Value(code, INT64(0)), size, 2 * lanes, start, partial(add, first))
            while (
                len(totals) * totals[0].raw.type.count > 16
            ):  # each pass adds neighbouring lanes of two vectors
                evens, odds = range(0, lanes, 2), range(1, lanes, 2)
                pairs = zip(totals[::2], totals[1::2], strict=True)
                totals = [a.shuffle(evens, b) + a.shuffle(odds, b) for a, b in pairs]
            for turn, total in enumerate(totals):
                place = code.inttoptr(
                    code.add(arguments[3], INT64(2 * lanes * turn)), total.raw.type.as_pointer()
                )
                code.store(total.raw, place, align=4)

        return types.void(rows, others, types.int64, types.int64), write

    return tile


_products, _gaps = _tile(True), _tile(False)


@jit
def compare_codes(
    codes: Array, facts: Array, squared: bool, relative: bool, members: Array, table: Array, values: Array
) -> None:
    """Gaps between rows that are `codes` times a step. `facts` holds each row's step and size."""
    base, length, sums = np.int64(codes.ctypes.data), codes.shape[1], np.empty(16, np.int32)
    out = np.int64(sums.ctypes.data)
    widest = 0
    for group in range(len(table)):
        widest = max(widest, table[group, END_OTHER] - table[group, FIRST_OTHER] + 4)
    places, steps, sizes = np.empty(widest, np.int64), np.empty(widest), np.empty(widest)
    band = np.empty((4, widest), np.int32)
    for group in range(len(table)):
        first, first_other, last = (
            table[group, FIRST_ROW],
            table[group, FIRST_OTHER],
            table[group, END_ROW] - 1,
        )
        others = table[group, END_OTHER] - first_other
        for j in range(others + 3):
            other = members[first_other + min(j, others - 1)]
            places[j], steps[j], sizes[j] = base + 2 * length * other, facts[other, 0], facts[other, 1]
        for i in range(first, last + 1, 4):
            rows = (
                base + 2 * length * members[i], base + 2 * length * members[min(i + 1, last)],
                base + 2 * length * members[min(i + 2, last)], base + 2 * length * members[min(i + 3, last)],
            )  # fmt: skip
            skipped = i - first if first == first_other else 0
            for j in range(skipped, others, 4):
                at = np.uint64(j)
                four = (
                    places[at],
                    places[at + np.uint64(1)],
                    places[at + np.uint64(2)],
                    places[at + np.uint64(3)],
                )
                if squared:
                    _products(rows, four, length, out)
                else:
                    _gaps(rows, four, length, out)
                for pair in range(16):
                    band[pair >> 2, at + np.uint64(pair & 3)] = sums[pair]
            for row in range(min(4, last + 1 - i)):
                step, size = facts[members[i + row], 0], facts[members[i + row], 1]
                start = np.uint64(table[group, OFFSET] + (i + row - first) * others)
                for j in range(np.uint64(skipped), np.uint64(others)):
                    total = size + sizes[j]
                    gap = total - 2 * (step * steps[j]) * band[row, j] if squared else step * band[row, j]
                    gap = gap if gap > 1e-13 * total else 0.0  # what rounding leaves between copies
                    values[start + j] = gap / max(total, 1e-300) if relative else gap


@jit
def squared_gaps(codes: Array, facts: Array, others: Array, their_facts: Array) -> Array:
    """Between every row of one table of codes and every row of another."""
    length, count = codes.shape[1], -(-len(codes) // 4) * 4
    values, sums = np.empty((len(codes), len(others)), np.float32), np.empty(16, np.int32)
    band = np.empty((4, _RUN), np.int32)
    # Both are copied onto the bounds of cache lines, the others a run at a time.
    room = np.zeros((count + _RUN) * length + PADDING, np.int16)
    lead, stride, out = -np.int64(room.ctypes.data) % 64, 2 * length, np.int64(sums.ctypes.data)
    near, base = room[lead // 2 :], np.int64(room.ctypes.data) + lead
    for row in range(len(codes)):
        for axis in range(length):
            near[np.uint64(row * length + axis)] = codes[row, axis]
    for first in range(0, len(others), _RUN):
        size = min(_RUN, len(others) - first)
        for j in range(size):
            for axis in range(length):
                near[np.uint64((count + j) * length + axis)] = others[np.uint64(first + j), axis]
        steps, sizes = (
            their_facts[first : first + size, 0].copy(),
            their_facts[first : first + size, 1].copy(),
        )
        for i in range(0, count, 4):
            at = base + i * stride
            for four in range(-(-size // 4)):
                to = base + (count + 4 * four) * stride
                _products(
                    (at, at + stride, at + 2 * stride, at + 3 * stride),
                    (to, to + stride, to + 2 * stride, to + 3 * stride),
                    length,
                    out,
                )
                for pair in range(16):
                    band[pair >> 2, np.uint64(4 * four + (pair & 3))] = sums[pair]
            for row in range(i, min(i + 4, len(codes))):
                step, own, products, line = (
                    2 * facts[row, 0],
                    facts[row, 1],
                    band[row - i],
                    values[row, first:],
                )
                for j in range(size):
                    line[j] = own + sizes[j] - step * steps[j] * products[j]
    return values
