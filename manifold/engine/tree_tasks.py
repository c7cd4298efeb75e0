"""One sum on the tree as tasks: the crown, its branches, and the walks.

A task that comes too early does, or waits for, what it needs. So no barrier stands between the three.
"""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from manifold.data import Array
from manifold.engine import tree
from manifold.engine.loops import Shape
from manifold.engine.opening import MANTISSA_SHIFT
from manifold.engine.passes import all_finite
from manifold.runtime.threads import shares

Task = Callable[[], Any]

_ONE_BRANCH_UP_TO = 40_000  # points; such a tree is built while the other threads sum the attraction
_BRANCH_TASKS = 8


class Cells:
    """The tree's arrays, kept between evaluations because fresh pages cost more than filling them."""

    def __init__(self, count: int, shape: Shape) -> None:
        self.layout, most = (count, shape), tree.CROWN + 2 * count
        self.axes = (0,) * shape.space
        bits = np.arange(11)
        self.spread = ((np.arange(2048)[:, None] >> bits & 1) << bits * shape.space).sum(axis=1)
        self.keys, self.spare = np.empty((2, count), np.int64)
        self.order, self.groups = np.empty((2, count), np.uint32)
        self.links = np.empty((most, 3), np.uint32)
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
        self._masses = masses
        self._cells, self._table, self._outputs = cells, table, outputs
        self._rule = MANTISSA_SHIFT, angle, tree.band_for(angle)
        self._walked = (
            cells.axes, cells.groups, cells.links, cells.records, cells.reaches, cells.moments, routine.address,
            tuple(array.ctypes.data for array in (cells.order, *outputs)),
        )  # fmt: skip
        self._whole = len(points) <= _ONE_BRANCH_UP_TO
        self._parts = 1 if self._whole else max(_BRANCH_TASKS, len(points) // 32_768)
        self._locks = [threading.Lock() for _ in range(self._parts + 2)]
        self.move_to(points)

    def move_to(self, points: Array) -> None:
        """The same tasks will now build the tree over these points, and sum on it."""
        self._points, self._finite = points, True
        self._crown: tuple[int, Array, Array] | None = None
        self._grown, self._joined = [False] * self._parts, False

    def tasks(self) -> tuple[list[Task], list[Task]]:
        """Those to run before any others, and those to run after."""
        walks: list[Task] = [
            partial(self.walk, span.start, span.stop) for span in shares(len(self._points), 640, 3)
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
            tree.walk(first, last, *self._walked)

    def _grow_crown(self) -> tuple[int, Array, Array]:
        """The number of its cells, the roots of the branches, and where each task's share of them starts."""
        with self._locks[-2]:
            if self._crown is None:
                cells, count = self._cells, len(self._points)
                if not all_finite(self._points):  # no tree can hold them
                    self._points, self._finite = np.zeros_like(self._points), False
                    for sums in self._outputs[1:]:
                        sums.fill(np.nan)
                largest = count if self._whole else count // (2 * self._parts)
                sorting = cells.spread, cells.keys, cells.spare, cells.links
                size = tree.grow_crown(self._points, cells.axes, self._rule[2], *sorting, largest)
                self._crown = size, *tree.deal_branches(cells.links[:size], self._parts)
            return self._crown

    def _grow_branches(self, turn: int) -> None:
        with self._locks[turn]:
            if not self._grown[turn]:
                cells, (_, roots, cuts) = self._cells, self._crown or self._grow_crown()
                tree.grow_branches(
                    roots[cuts[turn] : cuts[turn + 1]], self._points, cells.axes, cells.spread, cells.keys,
                    cells.spare, cells.links, self._table, self._rule, cells.order, cells.records, cells.reaches,
                    cells.moments, cells.groups, self._masses, cells.totals,
                )  # fmt: skip
                self._grown[turn] = True

    def _join(self) -> None:
        with self._locks[-1]:
            if self._joined:
                return
            for turn, grown in enumerate(self._grown):
                if not grown:
                    self._grow_branches(turn)
            cells, size = self._cells, self._grow_crown()[0]
            stored = cells.records, cells.reaches, cells.moments, cells.totals
            tree.summarise(0, size, self._points, cells.axes, cells.links, self._table, self._rule, *stored)
            self._joined = True
