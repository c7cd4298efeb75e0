"""One sum on the tree as tasks: the crown, its branches, and the walks.

A task that comes too early does, or waits for, what it needs. So no barrier stands between the three.
"""

import math
import threading
from functools import partial
from typing import Any

import numpy as np

from manifold.data import Array
from manifold.engine import tree
from manifold.engine.caching import entrance
from manifold.engine.loops import Shape
from manifold.engine.opening import MANTISSA_SHIFT
from manifold.engine.routine import Task
from manifold.runtime.threads import shares

ONE_BRANCH_UP_TO = 40_000  # points; such a tree is built while the other threads sum the attraction
_BRANCH_TASKS = 8


class Cells:
    """The tree's arrays, kept between evaluations because fresh pages cost more than filling them."""

    def __init__(self, count: int, shape: Shape) -> None:
        self.layout, most = (count, shape), tree.CROWN + 2 * count
        self.axes, self.timed = (0,) * shape.space, shape.time > 0
        bits = np.arange(11)
        self.spread = ((np.arange(2048)[:, None] >> bits & 1) << bits * shape.space).sum(axis=1)
        self.keys, self.spare = np.empty((2, count), np.int64)
        self.order, self.groups = np.empty((2, count), np.uint32)
        self.codes = np.empty(count, np.uint8)
        self.links = np.empty((most, 3), np.uint32)
        self.links[0, [tree.START, tree.END]] = 0, count
        self.unsorted, self.owners = np.arange(count, dtype=np.uint32), np.empty(tree.CROWN, np.int64)
        self.records = np.empty((count + most, shape.record), np.float32)
        self.reaches, self.totals = np.empty((2, most), np.float32)
        self.moments = np.empty((most, shape.width, 3), np.float32)


class TreeSum:
    def __init__(
        self,
        cells: Cells,
        points: Array,
        table: Array,
        angle: float,
        routine: Any,
        outputs: tuple[Array, ...],
        masses: Array,
    ) -> None:
        self._cells, self._outputs, count = cells, outputs, len(points)
        self._whole = count <= ONE_BRANCH_UP_TO
        self._parts = 1 if self._whole else max(_BRANCH_TASKS, count // 32_768)
        self._loads, self._root = np.empty(self._parts, np.int64), cells.records[count, : points.shape[1]]
        # Each step spends microseconds under the GIL on each argument, so they are laid out once.
        rule = MANTISSA_SHIFT, angle, tree.band_for(angle)
        sorting = cells.axes, cells.spread, cells.keys, cells.spare, cells.links
        largest, band_width = count if self._whole else count // (2 * self._parts), rule[2] * cells.timed
        self._crowning = *sorting, 0, 1, largest, tree.CROWN_BITS, band_width
        self._growing = (
            cells.owners, *sorting, table, rule, cells.order, cells.records, cells.reaches, cells.moments,
            cells.groups, masses, cells.totals,
        )  # fmt: skip
        self._joining = (
            cells.axes,
            cells.links,
            table,
            rule,
            cells.records,
            cells.reaches,
            cells.moments,
            cells.totals,
        )
        self._walking = (
            cells.axes, cells.groups, cells.links, cells.records, cells.reaches, cells.moments, routine.address,
            tuple(array.ctypes.data for array in (cells.order, *outputs)),
        )  # fmt: skip
        self._grow = entrance(tree.grow_branches, 0, points, *self._growing)
        self._walk = entrance(tree.walk, 0, 0, *self._walking)
        self._locks = [threading.Lock() for _ in range(self._parts + 2)]
        self.move_to(points)

    def move_to(self, points: Array) -> None:
        """The same tasks will now build the tree over these points, and sum on it."""
        self._points, self._crown_cells = points, 0
        self._grown, self._joined, self._finite = [False] * self._parts, False, True

    def tasks(self) -> tuple[list[Task], list[Task]]:
        """Those to run before any others, and those to run after."""
        walks: list[Task] = [
            partial(self.walk, span.start, span.stop) for span in shares(len(self._points), 640, 2)
        ]
        if self._whole:
            return [self._join], walks
        return [self._grow_crown], [
            *(partial(self._grow_branches, turn) for turn in range(self._parts)),
            *walks,
        ]

    def walk(self, first: int, last: int) -> None:
        if not self._joined:
            self._join()
        if self._finite:
            self._walk(first, last, *self._walking)

    def _grow_crown(self) -> None:
        with self._locks[-2]:
            if not self._crown_cells:
                cells = self._cells
                if self._whole or cells.timed:
                    cells.keys[:] = cells.unsorted
                else:
                    tree.order_coarsely(self._points.ravel(), cells.axes, cells.codes, cells.keys)
                size = tree.divide(self._points, *self._crowning)
                tree.deal_branches(cells.links, size, self._loads, cells.owners)
                self._crown_cells = size

    def _grow_branches(self, turn: int) -> None:
        with self._locks[turn]:
            if not self._grown[turn]:
                if not self._crown_cells:
                    self._grow_crown()
                self._grow(turn, self._points, *self._growing)
                self._grown[turn] = True

    def _join(self) -> None:
        with self._locks[-1]:
            if self._joined:
                return
            for turn, grown in enumerate(self._grown):
                if not grown:
                    self._grow_branches(turn)
            tree.summarise(0, self._crown_cells, self._points, *self._joining)
            # Any point that is not finite spoils the root's mean. A walk would then open every cell.
            self._finite = all(map(math.isfinite, self._root.tolist()))
            for sums in () if self._finite else self._outputs[1:]:
                sums.fill(np.nan)
            self._joined = True
