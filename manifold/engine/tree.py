"""A binary tree over the points, rebuilt for each evaluation, and the walk that feeds the pair loop.

Points are sorted along a Z-order curve, so every cell is a run of them. With time-like dimensions they are
first sorted into bands of time. A cell then stands for its points at their mean time m, with their variance
v folded in by  E exp((t − t_j)²) ≈ (1 − 2v)^(−½) exp((t − m)² / (1 − 2v)).

A large tree is built in pieces: its crown on a coarse grid, and then each branch on a grid of its own.

The count of space dimensions is passed as the length of a tuple, `axes`, which numba treats as a constant.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from manifold.data import Array
from manifold.engine.caching import inner, jit

LEAF = 12
GROUP = 64
"""The most points that share one walk and one list of sources."""
TIMED_GROUP = 32
"""A band of time is sparse in space and its pairs are dear, so tighter groups pay for their further walks."""
CROWN = 512
"""The most cells above the branches. The cells of a branch follow at twice the place of its first point."""
CROWN_BITS = 8
_NO_GROUP = 2**32 - 1
_SLIGHT_TIME_VARIANCE = 0.01

# The columns of `links`. A cell's second child follows its first; a leaf's `CHILD` is 0.
START, END, CHILD = range(3)


def band_for(angle: float) -> float:
    """The width of a band of time. Up to 1, a cell's variance stays well below the ½ at which the mean diverges."""
    return min(max(1.25 * angle, 0.5), 1.0)


@inner
def _order(
    points: Array, axes: Any, spread: Array, keys: Array, spare: Array, start: int, end: int, most_bits: int,
    band_width: float,
) -> None:  # fmt: skip
    """Sort a run by band of time, if a `band_width` is given, or else on a grid laid over the run's own box.

    So a far outlier costs one more level and no more. The crown's coarse grid takes the box of a sample, and points
    beyond it fall into the outer cells. A key's low 32 bits hold the point's index.
    """
    run, other = keys[start:end], spare[start:end]
    bits = min(11, min(most_bits, int(np.log2(len(run))) + 6) // len(axes))
    length = 11 if band_width else bits * len(axes)
    digit = length if length <= 11 else (length + 1) // 2
    # A radix sort of one pass or of two, whose last one lands in `run`.
    source, target = (other, run) if digit == length else (run, other)
    low, places, mask = np.empty(len(axes), np.float32), np.empty(2 << digit, np.uint32), (1 << digit) - 1
    for value in range(len(places)):
        places[value] = 0
    stride, extent = 1 + len(run) // 4_096 if most_bits == CROWN_BITS else 1, 0.0
    for axis in range(len(axes)):
        least, most = np.float32(np.inf), np.float32(-np.inf)
        for i in range(0, len(run), stride):
            x = points[np.uint32(run[np.uint64(i)]), axis]
            least, most = x if x < least else least, x if x > most else most
        low[axis] = least
        extent = max(extent, np.float64(most) - least)
    top = (1 << bits) - 0.01
    scale = top / extent if extent > 0 else 0.0
    for i in range(len(run)):
        index, key = np.uint32(run[i]), 0
        if band_width:
            for axis in range(len(axes), points.shape[1]):
                band = np.floor(points[index, axis] / band_width + 0.5)
                key = (key * 37 + int(band if abs(band) < 1e18 else 0.0) + 16) & 2047
        else:
            for axis in range(len(axes)):
                place = (np.float64(points[index, axis]) - low[axis]) * scale
                place = place if place > 0 else 0.0  # quicker than `max`, which minds NaN
                place = place if place < top else top
                key |= spread[np.uint64(np.int64(place))] << axis
        source[i] = key << 32 | index
        places[np.uint64(key & mask)] += 1
    for shift in range(32, 32 + length, digit):
        before = np.uint32(0)
        for value in range(mask + 1):
            places[value], before = before, np.uint32(before + places[value])
        for i in range(len(source)):
            bucket = np.uint64((source[i] >> shift) & mask)
            target[places[bucket]] = source[i]
            places[bucket] += 1
        if shift + digit < 32 + length:
            source, target, places = target, source, places[mask + 1 :]
            for i in range(len(source)):
                places[np.uint64(source[i] >> 32 + digit)] += 1


@jit
def order_coarsely(flat: Array, axes: Any, codes: Array, keys: Array) -> None:
    """`_order` for all points on the crown's grid, in a form that vectorises, as all other threads wait for it."""
    bits, places = CROWN_BITS // len(axes), np.empty(1 << CROWN_BITS, np.uint32)
    low, extent, top = np.empty(len(axes), np.float32), np.float32(0), np.float32((1 << bits) - 0.01)
    for axis in range(len(axes)):
        # The box of a sample of 64, as the points on the rim would crowd all others into a few cells.
        least = most = flat[axis]
        for i in range(axis, len(flat), len(axes) * (1 + len(codes) // 64)):
            least, most = flat[i] if flat[i] < least else least, flat[i] if flat[i] > most else most
        low[axis], extent = least, most - least if most - least > extent else extent
    scale = top / extent
    for i in range(len(codes)):
        code = np.int32(0)
        for axis in range(len(axes)):
            place = (flat[np.uint64(len(axes) * i + axis)] - low[axis]) * scale
            place = place if place > 0 else np.float32(0)
            cell = np.int32(place if place < top else top)
            for bit in range(bits):
                code = np.int32(code | (cell >> bit & 1) << bit * len(axes) + axis)
        codes[i] = code
    for value in range(len(places)):
        places[value] = 0
    for i in range(len(codes)):
        places[codes[i]] += 1
    before = np.uint32(0)
    for value in range(len(places)):
        places[value], before = before, np.uint32(before + places[value])
    for i in range(len(codes)):
        keys[places[codes[i]]] = np.int64(codes[i]) << 32 | i
        places[codes[i]] += 1


@jit
def divide(
    points: Array, axes: Any, spread: Array, keys: Array, spare: Array, links: Array, root: Any, cells: Any,
    leaf: Any, bits: Any, band_width: float,
) -> int:  # fmt: skip
    """Sort `keys`, and fill `links` from `cells` on, parents before children. Returns where they end."""
    if band_width:
        _order(points, axes, spread, keys, spare, np.int64(0), len(points), bits, band_width)
    pending = [root]
    while len(pending):
        cell = pending.pop()
        start, end = np.int64(links[cell, START]), np.int64(links[cell, END])
        links[cell, CHILD] = 0
        if end - start <= leaf or cells == CROWN - 1:
            continue
        if keys[start] >> 32 == keys[end - 1] >> 32:
            _order(points, axes, spread, keys, spare, start, end, bits, 0.0)
        differing = (keys[start] ^ keys[end - 1]) >> 32
        middle = (start + end) // 2  # stays so if the points coincide
        if differing:
            for shift in (1, 2, 4, 8, 16):
                differing |= differing >> shift
            boundary = (keys[end - 1] >> 32 & ~(differing >> 1)) << 32
            middle, length = start, end - start
            while length > 1:
                half = length >> 1
                middle += half * (keys[np.uint64(middle + half)] < boundary)
                length -= half
            middle += 1
        links[cell, CHILD] = cells
        links[cells, START], links[cells, END] = start, middle
        links[cells + 1, START], links[cells + 1, END] = middle, end
        pending.append(cells + 1)
        pending.append(cells)
        cells += 2
    return cells


@jit
def deal_branches(links: Array, size: int, loads: Array, owners: Array) -> None:
    """Give each leaf of the crown to a task, so that their `loads` are about even. Other cells are owned by −1."""
    for cell in range(CROWN):
        owners[cell] = -1
    for task in range(len(loads)):
        loads[task] = 0
    while True:  # the largest that is left goes to the task that has least
        largest, most, lightest = -1, 0, 0
        for cell in range(size):
            points: Any = np.int64(links[cell, END] - links[cell, START])
            if owners[cell] < 0 and not links[cell, CHILD] and points > most:
                largest, most = cell, points
        if largest < 0:
            return
        for task in range(len(loads)):
            lightest = task if loads[task] < loads[lightest] else lightest
        owners[largest] = lightest
        loads[lightest] += most


@jit
def grow_branches(
    task: int, points: Array, owners: Array, axes: Any, spread: Array, keys: Array, spare: Array, links: Array,
    reach_table: Array, rule: Any, order: Array, records: Array, reaches: Array, moments: Array, groups: Array,
    masses: Array, totals: Array,
) -> None:  # fmt: skip
    """Their cells, the records (sorted points, then cells), and each group at the place of its first point."""
    for root in range(CROWN):
        if owners[root] != task:
            continue
        width, start, end = points.shape[1], np.int64(links[root, START]), np.int64(links[root, END])
        if width == len(axes):  # without bands of time, the crown's coarse keys have served
            for i in range(start, end):
                keys[i] = np.uint32(keys[i])
        first = CROWN + 2 * start
        last = divide(
            points, axes, spread, keys, spare, links, root, first, np.int64(LEAF), np.int64(22), 0.0
        )
        for i in range(np.uint64(start), np.uint64(end)):
            order[i], groups[i] = np.uint32(keys[i]), _NO_GROUP
            for axis in range(width):
                records[i, axis] = points[np.uint32(keys[i]), axis]
            for field in range(width, records.shape[1]):
                records[i, field] = 1
            if len(masses):
                records[i, width] = masses[np.uint32(keys[i])]
        summarise(first, last, points, axes, links, reach_table, rule, records, reaches, moments, totals)
        pending: list[Any] = [root]
        while len(pending):
            cell = pending.pop()
            if links[cell, END] - links[cell, START] <= (TIMED_GROUP if width > len(axes) else GROUP):
                groups[links[cell, START]] = cell
            else:
                pending.append(np.int64(links[cell, CHILD]) + 1)
                pending.append(np.int64(links[cell, CHILD]))


@jit
def summarise(
    first: int, last: int, points: Array, axes: Any, links: Array, reach_table: Array, rule: Any, records: Array,
    reaches: Array, moments: Array, totals: Array,
) -> None:  # fmt: skip
    """The record, the reach and the total mass of these cells, from those of their children."""
    (count, width), space = points.shape, len(axes)
    table_shift, angle, band_width = rule
    size: Any
    for cell in range(last - 1, first - 1, -1):
        start, end, child = links[cell, START], links[cell, END], links[cell, CHILD]
        weight, share = np.float32(0), np.float32(0)
        if child:
            weight = totals[child] + totals[child + 1]
            share = totals[child] / weight
        else:
            for i in range(start, end):
                weight += records[i, width]
        scatter, corner, time_scatter, mixed = np.float32(0), np.float32(0), np.float32(0), False
        records[count + cell, width] = totals[cell] = weight
        for axis in range(width):
            if child:
                left, right = records[count + child, axis], records[count + child + 1, axis]
                mean = right + share * (left - right)
                variance = share * moments[child, axis, 0] + (np.float32(1) - share) * (
                    moments[child + 1, axis, 0] + share * (left - right) * (left - right)
                )
                low = min(moments[child, axis, 1], moments[child + 1, axis, 1])
                high = max(moments[child, axis, 2], moments[child + 1, axis, 2])
            else:
                origin = low = high = records[start, axis]
                total, squares = np.float32(0), np.float32(0)
                for i in range(start, end):
                    x = records[i, axis]
                    total += records[i, width] * (x - origin)
                    squares += records[i, width] * (x - origin) * (x - origin)
                    low, high = min(low, x), max(high, x)
                total /= weight
                mean, variance = origin + total, max(squares / weight - total * total, np.float32(0))
            records[count + cell, axis] = mean
            moments[cell, axis, 0], moments[cell, axis, 1], moments[cell, axis, 2] = variance, low, high
            if axis < space:
                scatter += variance
                corner += max(mean - low, high - mean) * max(mean - low, high - mean)
            else:
                time_scatter += variance
                mixed |= high - low > band_width
                stretch = np.float32(1) / (np.float32(1) - np.float32(2) * variance)
                records[count + cell, width + 1 + axis - space] = stretch
                records[count + cell, width] *= np.sqrt(stretch)
        # 12 × the variance per axis is the squared side of a uniform cube.
        size = np.float32(max(scatter * np.float32(12 / space), corner))
        reach = reach_table[(size.view(np.uint32) & 0x7FFFFFFF) >> table_shift]
        if time_scatter > 0:
            # Time that varies across a cell shifts its centre of force, however small the cell is.
            reach = max(reach, size * min(1, time_scatter / _SLIGHT_TIME_VARIANCE) / angle**2)
        reaches[cell] = np.inf if mixed else reach


@intrinsic
def call(context: Any, address: Any, arguments: Any) -> Any:
    """Call the machine code at `address` with a tuple of pointers and integers, all as int64."""

    def write(context: Any, code: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * arguments.count)
        unpacked = [code.extract_value(values[1], index) for index in range(arguments.count)]
        code.call(code.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.void(address, arguments), write


@jit
def walk(
    begin: int, end: int, axes: Any, groups: Array, links: Array, records: Array, reaches: Array, moments: Array,
    pair_loop: int, pointers: Any,
) -> None:  # fmt: skip
    """For each group that starts in this run, list the far cells and near points, and run the pair loop on them."""
    count = np.uint32(links[0, END])
    sources = np.empty(count + LEAF + 1, np.uint32)
    queue = np.empty(len(links) + 2, np.uint32)
    leaves = np.empty(len(links) + 1, np.uint32)
    box = np.empty((len(axes), 2), np.float32)
    one = np.uint64(1)
    for group in groups[begin:end]:
        if group == _NO_GROUP:
            continue
        first, last = links[group, START], links[group, END]
        for axis in range(len(axes)):
            box[axis, 0], box[axis, 1] = moments[group, axis, 1], moments[group, axis, 2]
        listed = np.uint64(0)
        for point in range(first, last):
            sources[listed] = point
            listed += one
        queue[0] = 0
        head, tail, opened = np.uint64(0), one, np.uint64(0)
        # Each outcome is written and only its counter is conditional: the branches would be unpredictable.
        while head < tail:
            cell = queue[head]
            head += one
            gap = np.float32(0)
            for axis in range(len(axes)):
                x = records[count + cell, axis]
                outside = x - min(max(x, box[axis, 0]), box[axis, 1])
                gap += outside * outside
            child = links[cell, CHILD]
            apart = (links[cell, START] > first) | (links[cell, END] <= first)
            far = (gap > reaches[cell]) & apart
            near = (not far) & (cell != group)
            sources[listed] = count + cell
            listed += np.uint64(far)
            queue[tail], queue[tail + one] = child, child + 1
            tail += np.uint64(near & (child != 0)) << one
            leaves[opened] = cell
            opened += np.uint64(near & (child == 0))
        for leaf in leaves[:opened]:
            start = links[leaf, START]
            for offset in range(LEAF):
                sources[listed + np.uint64(offset)] = start + offset
            listed += np.uint64(links[leaf, END] - start)
        here = np.int64(records.ctypes.data), np.int64(sources.ctypes.data)
        span = np.int64(last) - np.int64(first), np.int64(listed), np.int64(first), np.int64(last)
        call(pair_loop, here + span + pointers)
