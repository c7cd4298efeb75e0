"""The compiled core of the Euclidean neighbour search.

Points are grouped into cells and stored in float32 relative to their cell's centre. A block of queries is
compared with a cell by one matrix product. Candidates are kept as int64 keys, the squared distance's bits
above the index, so that one comparison orders them and ties fall the same way every time.
"""

import numpy as np

from manifold import Array
from manifold._shared import inner
from manifold.engine import jit

_INDEX = 0xFFFFFFFF
FARTHEST = 1e15  # so that squares stay within float32
SPARE = 5  # candidates beyond k: the point itself, and near-ties that float32 may have put out of order


@jit
def scan(
    points: Array, depth: int, features: Array, centre: Array, scale: float, doubled: Array, lengths: Array,
    centres: Array, starts: Array, members: Array, norms: Array, order: Array, indices: Array, distances: Array,
) -> None:  # fmt: skip
    """The whole search for these points, in one call, as each return to Python would wait for the GIL.

    For each cell's centre c, `doubled` holds −2 c as a row, and `lengths` holds |c|².
    """
    shape = len(points), features.shape[1]
    queries, rounded = np.empty(shape), np.empty(shape, np.float32)
    for row in range(len(points)):
        for axis in range(features.shape[1]):
            x = (features[points[row], axis] - centre[axis]) * scale
            rounded[row, axis] = queries[row, axis] = min(max(x, -FARTHEST), FARTHEST)
    cells, probed = _probes(np.dot(rounded, doubled.T), lengths, depth)
    found = candidates(queries, cells, probed, centres, starts, members, norms, indices.shape[1] + SPARE)
    refine(features, points, found, order, indices, distances)


@inner
def _limit_for(values: Array, wanted: int) -> np.float32:
    """A limit that holds the `wanted` least values and, ties apart, no others. It counts, since that vectorises."""
    low, high = np.float32(np.inf), np.float32(-np.inf)
    for j in range(len(values)):
        low, high = min(low, values[j]), max(high, values[j])
    while True:
        middle = np.float32(0.75 * low + 0.25 * high)
        if not middle < high:
            return high
        within = np.int32(0)
        for j in range(len(values)):
            within = np.int32(within + np.int32(values[j] <= middle))
        if within == wanted or (within > wanted and middle == low):
            return middle
        if middle == low:
            return high
        low, high = (middle, high) if within < wanted else (low, middle)


@inner
def _probes(table: Array, lengths: Array, depth: int) -> tuple[Array, Array]:
    """The cells that are among any query's `depth` nearest, nearest first, and which query probes which."""
    count, size = table.shape
    limits, sums, used = np.empty(count, np.float32), np.empty(size, np.float32), np.empty(size, np.int64)
    for cell in range(size):  # these loops compile sooner than `np.zeros`
        sums[cell] = used[cell] = 0
    for query in range(count):
        for cell in range(size):
            table[query, cell] += lengths[cell]
        limits[query] = limit = _limit_for(table[query], depth) if depth < size else np.float32(np.inf)
        for cell in range(size):
            sums[cell] += table[query, cell]
            used[cell] |= table[query, cell] <= limit
    cells, probed, taken = np.empty(size, np.int64), np.empty((size, count), np.bool_), 0
    for cell in range(size):
        if used[cell]:
            place = taken
            while place and sums[cells[place - 1]] > sums[cell]:
                cells[place] = cells[place - 1]
                place -= 1
            cells[place] = cell
            taken += 1
    for turn in range(taken):
        for query in range(count):
            probed[turn, query] = table[query, cells[turn]] <= limits[query]
    return cells[:taken], probed[:taken]


@inner
def _keep_smallest(keys: Array, length: int, wanted: int) -> None:
    """Quickselect without branches: afterwards keys[wanted − 1] is in its sorted place."""
    low, high = 0, length - 1
    while low < high:
        middle = (low + high) // 2
        pivot = keys[middle]
        keys[middle] = keys[high]
        store = np.uint64(low)
        for i in range(np.uint64(low), np.uint64(high)):
            key = keys[i]
            keys[i] = keys[store]
            keys[store] = key
            store += np.uint64(key < pivot)
        keys[high] = keys[store]
        keys[store] = pivot
        if np.int64(store) == wanted - 1:
            return
        if np.int64(store) < wanted - 1:
            low = int(np.int64(store)) + 1
        else:
            high = int(np.int64(store)) - 1


@jit
def candidates(
    queries: Array, cells: Array, probed: Array, centres: Array, starts: Array, members: Array, norms: Array,
    wanted: int,
) -> Array:  # fmt: skip
    """For each query, the positions in `members` of the `wanted` nearest in the cells that it probes, or −1.

    `probed[c, q]` says whether query q looks in `cells[c]`. Near cells should come first.
    """
    count, width = queries.shape
    largest = 0
    for cell in cells:
        largest = max(largest, starts[cell + 1] - starts[cell])
    keys = np.empty((count, 2 * wanted + largest + 1), np.int64)
    held, bounds, found = (
        np.empty(count, np.int64),
        np.empty(count, np.float32),
        np.empty((count, wanted), np.int64),
    )
    for query in range(count):
        held[query], bounds[query] = 0, np.inf
    block, lengths = np.empty((count, width), np.float32), np.empty(count, np.float32)
    askers = np.empty(count, np.int64)
    squares = np.empty(largest, np.float32)
    for turn in range(len(cells)):
        cell = cells[turn]
        start, size = starts[cell], starts[cell + 1] - starts[cell]
        asking = 0
        for query in range(count):
            if probed[turn, query]:
                length = np.float32(0)
                for axis in range(width):
                    x = np.float32(queries[query, axis] - centres[cell, axis])
                    block[asking, axis] = x
                    length += x * x
                askers[asking], lengths[asking] = query, length
                asking += 1
        if asking == 0 or size == 0:
            continue
        products = np.dot(block[:asking], members[start : start + size].T)
        own_norms = norms[start : start + size]
        for row in range(asking):
            query, length = askers[row], lengths[row]
            limit, hits = bounds[query], np.int32(0)
            for j in range(size):
                squares[j] = abs(length + own_norms[j] - np.float32(2) * products[row, j])
                hits = np.int32(hits + np.int32(squares[j] < limit))
            if hits == 0:
                continue
            filled = np.uint64(held[query])
            for j in range(size):
                keys[query, filled] = np.int64(np.float32(squares[j]).view(np.int32)) << 32 | (start + j)
                filled += np.uint64(squares[j] < limit)
            held[query] = filled
            if held[query] >= (2 * wanted if limit < np.inf else wanted):
                _keep_smallest(keys[query], held[query], wanted)
                held[query] = wanted
                bounds[query] = np.int32(keys[query, wanted - 1] >> 32).view(np.float32)
    for query in range(count):
        if held[query] > wanted:
            _keep_smallest(keys[query], held[query], wanted)
        for place in range(wanted):
            found[query, place] = keys[query, place] & _INDEX if place < held[query] else -1
    return found


@jit
def refine(
    features: Array, points: Array, found: Array, order: Array, indices: Array, distances: Array
) -> None:
    """Measure the candidates in float64, and write the nearest, sorted, to the rows `points` of the outputs."""
    squares, others = np.empty(found.shape[1]), np.empty(found.shape[1], np.int64)
    k = indices.shape[1]
    for row in range(len(points)):
        point, length = points[row], 0
        for position in found[row]:
            if position >= 0 and order[position] != point:
                other, square = np.uint64(order[position]), 0.0
                for axis in range(features.shape[1]):
                    gap = np.float64(features[np.uint64(point), axis]) - np.float64(features[other, axis])
                    square += gap * gap
                squares[length], others[length] = square, position
                length += 1
        indices[point, min(length, k) :] = -1
        distances[point, min(length, k) :] = np.inf
        # Counting each candidate's rank vectorises, and so beats sorting at these lengths.
        for i in range(length):
            square, other, rank = squares[i], others[i], 0
            for j in range(length):
                rank += (squares[j] < square) | ((squares[j] == square) & (others[j] < other))
            if rank < k:
                indices[point, rank], distances[point, rank] = order[other], np.sqrt(square)
