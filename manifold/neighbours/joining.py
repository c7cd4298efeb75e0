"""A round of neighbour descent (Dong, Charikar and Li, 2011): the neighbours of a row are compared with each other."""

import numpy as np

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.neighbours.groups import Comparer, Groups
from manifold.neighbours.lists import Lists
from manifold.runtime.threads import parallel_map, spans

_ROWS_PER_TASK = 512


def join(comparer: Comparer, lists: Lists, order: Array, width: int) -> int:
    """Among each row's `width` nearest, and as many that have it among theirs. Returns the number of pairs.

    Two that met in an earlier round do not meet again. `order` keeps near rows together, for the cache's sake.
    """
    ahead = lists.take_front(width)
    behind = _reversed(ahead, order)

    def task(span: slice) -> int:
        members, starts, fresh = _gathered(ahead, behind, order[span])
        groups = Groups.of(members, (starts[:-1], starts[:-1] + fresh), (starts[:-1], starts[1:]))
        lists.offer(groups, comparer.compare(groups))
        return groups.size - int(fresh @ fresh) // 2

    return sum(parallel_map(task, spans(len(order), _ROWS_PER_TASK)))


@jit
def _reversed(ahead: Array, order: Array) -> Array:
    """A hub keeps those rows to which it is nearest."""
    behind, filled = np.full(ahead.shape, -1, np.int32), np.zeros(len(ahead), np.uint16)
    width = ahead.shape[1]
    for first, end in ((0, width // 4), (width // 4, width // 2), (width // 2, width)):
        for row in order:
            for slot in range(first, end):
                entry = ahead[row, slot]
                if entry >= 0 and filled[entry >> 1] < width:
                    behind[entry >> 1, filled[entry >> 1]] = row << 1 | entry & 1
                    filled[entry >> 1] += 1
    return behind


@jit
def _gathered(ahead: Array, behind: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Each row's group, with its fresh members first; where each starts; and how many are fresh."""
    width = ahead.shape[1]
    members, entries = np.empty(2 * width * len(rows) + 1, np.int32), np.empty(2 * width + 1, np.int32)
    starts, fresh = np.zeros(len(rows) + 1, np.int64), np.empty(len(rows), np.int64)
    for turn, row in enumerate(rows):
        count = 0
        for slot in range(width):
            entries[count] = ahead[row, slot]
            count += ahead[row, slot] >= 0
        for entry in behind[row]:
            if entry < 0:
                break
            twice = np.int32(0)
            for slot in range(width):
                twice |= np.int32(ahead[row, slot] >> 1 == entry >> 1)
            entries[count] = entry
            count += twice == 0
        end = starts[turn]
        for flag in (1, 0):
            for slot in range(count):
                members[end] = entries[slot] >> 1
                end += entries[slot] & 1 == flag
            if flag:
                fresh[turn] = end - starts[turn]
        starts[turn + 1] = end
    return members, starts, fresh
