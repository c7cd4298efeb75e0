"""A first guess at neighbours: rows fall to the nearest of a few random pivots, until each cell is small."""

import numpy as np

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.neighbours.groups import END_OTHER, END_ROW, FIRST_OTHER, FIRST_ROW, OFFSET, Comparer, Groups
from manifold.runtime.threads import parallel_map, spans

CELL = 480
_PIVOTS = 16
_RUN = 256
_LEVELS = 8  # a cell that is still large then is cut anywhere


def random_cells(comparer: Comparer, rng: np.random.Generator) -> tuple[Array, Array]:
    """The rows in an order that keeps each cell together, and where each cell starts."""
    order, starts = rng.permutation(comparer.count).astype(np.int32), np.zeros(1, np.int64)
    for _ in range(_LEVELS):
        sizes = np.diff(starts, append=len(order))
        if sizes.max() <= CELL:
            break
        homes = _nearest_pivots(comparer, order, starts[sizes > CELL], sizes[sizes > CELL])
        order, starts = _sorted_within(order, starts, homes)
    return order, starts


def cut(starts: Array, sizes: Array, longest: int) -> tuple[Array, Array, Array]:
    """Runs cut into even pieces of at most `longest`: each piece's start, its end, and the run that it is of."""
    counts = -(-sizes // longest)
    runs = np.repeat(np.arange(len(starts)), counts)
    turns = np.arange(len(runs)) - (np.cumsum(counts) - counts)[runs]
    first, end = (starts[runs] + sizes[runs] * turn // counts[runs] for turn in (turns, turns + 1))
    return first, end, runs


def _nearest_pivots(comparer: Comparer, order: Array, starts: Array, sizes: Array) -> Array:
    """A cell's rows are in random order, so its first few serve as pivots."""
    first, end, cells = cut(starts, sizes, _RUN)
    pivots = np.minimum(_PIVOTS, 2 + 2 * sizes // CELL)
    members, homes = np.concatenate([order, order]), np.zeros(len(order), np.int64)

    def assign(span: slice) -> None:
        from_pivot = len(order) + starts[cells[span]]
        groups = Groups.of(members, (from_pivot, from_pivot + pivots[cells[span]]), (first[span], end[span]))
        _assign(groups.members, groups.table, comparer.compare(groups).astype(np.float32, copy=False), homes)

    parallel_map(assign, spans(len(first), 16))
    return homes


@jit
def _assign(members: Array, table: Array, values: Array, homes: Array) -> None:
    for group in range(len(table)):
        first, pivots = table[group, FIRST_OTHER], table[group, END_ROW] - table[group, FIRST_ROW]
        size = table[group, END_OTHER] - first
        block = values[table[group, OFFSET] : table[group, OFFSET] + pivots * size].reshape(pivots, size)
        # In many dimensions the most central pivot is nearest to almost every row, unless it is handicapped.
        usual = np.zeros(pivots, np.float32)
        for pivot in range(pivots):
            for i in range(size):
                usual[pivot] += block[pivot, i] / size
        for i in range(size):
            best = pivot = members[first + i] % pivots  # where ties go
            for _ in range(pivots):
                pivot = pivot + 1 if pivot + 1 < pivots else 0
                best = pivot if block[pivot, i] - usual[pivot] < block[best, i] - usual[best] else best
            homes[first + i] = best


@jit
def _sorted_within(order: Array, starts: Array, homes: Array) -> tuple[Array, Array]:
    moved, new_starts, found = np.empty_like(order), np.empty(len(order), np.int64), 0
    places = np.empty(_PIVOTS + 1, np.int64)
    for cell in range(len(starts)):
        start, end = starts[cell], starts[cell + 1] if cell + 1 < len(starts) else len(order)
        places[:] = 0
        for i in range(start, end):
            places[homes[i] + 1] += 1
        places[0] = start
        for home in range(_PIVOTS):
            if places[home + 1]:
                new_starts[found] = places[home]
                found += 1
            places[home + 1] += places[home]
        for i in range(start, end):
            moved[places[homes[i]]] = order[i]
            places[homes[i]] += 1
    return moved, new_starts[:found]
