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
        self._cells, self._points, self._table, self._outputs = cells, points, table, outputs
        self._rule = MANTISSA_SHIFT, angle, tree.band_for(angle)
        self._walked = (
            cells.axes, cells.groups, cells.links, cells.records, cells.reaches, cells.moments, routine.address,
            tuple(array.ctypes.data for array in (cells.order, *outputs)),
        )  # fmt: skip
        self._whole = len(points) <= _ONE_BRANCH_UP_TO
        self._crown, self._ready = _Once(self._grow_crown), _Once(self._join)
        count = 1 if self._whole else max(_BRANCH_TASKS, len(points) // 32_768)
        self._branches = [_Once(partial(self._grow_branches, turn)) for turn in range(count)]

    def tasks(self) -> tuple[list[Task], list[Task]]:
        """Those to run before any others, and those to run after."""
        walks: list[Task] = [
            partial(self.walk, span.start, span.stop) for span in shares(len(self._points), 640)
        ]
        return ([self._ready], walks) if self._whole else ([self._crown], [*self._branches, *walks])

    def walk(self, first: int, last: int) -> None:
        self._ready()
        tree.walk(first, last, *self._walked)

    def _grow_crown(self) -> tuple[int, Array, Array]:
        """The number of its cells, the roots of the branches, and where each task's share of them starts."""
        cells, count, tasks = self._cells, len(self._points), len(self._branches)
        largest = count if self._whole else count // (2 * tasks)
        sorting = cells.spread, cells.keys, cells.spare, cells.links
        size = tree.grow_crown(self._points, cells.axes, self._rule[2], *sorting, largest)
        return size, *tree.deal_branches(cells.links[:size], tasks)

    def _grow_branches(self, turn: int) -> None:
        cells, (_, roots, cuts) = self._cells, self._crown()
        tree.grow_branches(
            roots[cuts[turn] : cuts[turn + 1]], self._points, cells.axes, cells.spread, cells.keys, cells.spare,
            cells.links, self._table, self._rule, cells.order, cells.records, cells.reaches, cells.moments,
            cells.groups, self._masses, cells.totals,
        )  # fmt: skip

    def _join(self) -> None:
        for branches in self._branches:
            branches()
        cells = self._cells
        stored = cells.records, cells.reaches, cells.moments, cells.totals
        tree.summarise(
            0, self._crown()[0], self._points, cells.axes, cells.links, self._table, self._rule, *stored
        )


class _Once:
    def __init__(self, function: Callable[[], Any]) -> None:
        self._function: Callable[[], Any] | None = function
        self._lock, self._value = threading.Lock(), None

    def __call__(self) -> Any:
        with self._lock:
            if self._function is not None:
                self._value, self._function = self._function(), None
        return self._value
