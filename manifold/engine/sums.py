"""A term summed over the entries of a sparse matrix, or over all pairs, with the gradient of that sum."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.engine import tree
from manifold.engine.loops import Shape, edge_loop, pair_loop
from manifold.engine.opening import MANTISSA_SHIFT, reach_table
from manifold.engine.term import Term
from manifold.errors import PluginError
from manifold.runtime.threads import parallel_map, spans

TREE_DIMENSIONS = 4
_ENTRIES_PER_TASK = 250_000
_PAIRS_PER_TASK = 1_000_000

Task = Callable[[], Any]


@dataclass(frozen=True, eq=False)
class Sums:
    """For each point i, Σ_j f_ij and Σ_j ∂f_ij/∂s, and the gradient of the total over ordered pairs."""

    values: Array
    slopes: Array
    gradient: Array

    @property
    def total(self) -> float:
        return float(self.values.sum(dtype=np.float64))


@dataclass(frozen=True, eq=False)
class Job:
    """Sums still to be filled in. The tasks may run in any order, but `second` ones would wait for `first` ones."""

    sums: Sums
    first: list[Task]
    second: Sequence[Task] = ()


def complete(*jobs: Job) -> list[Sums]:
    """Run jobs side by side, so that one's serial tree building overlaps with another's sums."""
    tasks = [task for job in jobs for task in job.first] + [task for job in jobs for task in job.second]
    parallel_map(lambda task: task(), tasks)
    return [job.sums for job in jobs]


class _Summation:
    def __init__(self, term: Term, time_dimensions: int, double: bool) -> None:
        self.term, self._time, self._double = term, time_dimensions, double
        self._dtype = np.float64 if double else np.float32
        self._program = cache(self._trace)

    def __call__(self, coordinates: Array, *, value: bool = True, gradient: bool = True) -> Sums:
        """The sums at these coordinates. What is not asked for comes back as zeros."""
        return complete(self.job(coordinates, value, gradient))[0]

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        """With `lifts`, point i takes its sums at s_ij + lifts_i, as if it alone had left the map."""
        raise NotImplementedError

    def _trace(self, value: bool, gradient: bool) -> tuple[Any, Array]:
        program, numbers = self.term.program(value, gradient)
        return program, np.array(numbers, self._dtype)

    def _begin(self, coordinates: Array, lifts: Array | None) -> tuple[Array, Shape, Sums]:
        if coordinates.ndim != 2 or coordinates.shape[1] <= self._time or len(coordinates) == 0:
            raise PluginError(f"Coordinates of shape {coordinates.shape} have no space-like column.")
        points = np.require(coordinates, self._dtype, ["C", "W"])
        count, width = points.shape
        sums = Sums(np.empty(count, self._dtype), np.empty(count, self._dtype), np.empty_like(points))
        if lifts is not None:
            sums.values[:] = lifts
        return points, Shape(width - self._time, self._time, self._double, lifts is not None), sums


class EdgeSum(_Summation):
    """Σ term(s_ij, [tau_ij,] w_ij, *others_ij) over the stored entries w_ij of a symmetric matrix.

    Each of `others` holds one more value per entry, in the order of the CSR matrix's `data`.
    """

    def __init__(
        self, term: Term, matrix: Matrix, *others: Array, time_dimensions: int = 0, double: bool = False
    ) -> None:
        super().__init__(term, time_dimensions, double)
        matrix = sparse.csr_array(matrix)
        self._columns = [np.ascontiguousarray(column, self._dtype) for column in (matrix.data, *others)]
        if term.columns != len(self._columns) or any(len(column) != matrix.nnz for column in self._columns):
            raise PluginError(f"The term takes {term.columns} values per pair; give one array of each.")
        self._size = matrix.shape
        self._starts = matrix.indptr.astype(np.int64)
        self._indices = np.ascontiguousarray(matrix.indices, np.int32)
        cuts = np.searchsorted(self._starts, np.arange(_ENTRIES_PER_TASK, matrix.nnz, _ENTRIES_PER_TASK))
        self._spans = list(pairwise([0, *cuts.tolist(), matrix.shape[0]]))

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        points, shape, sums = self._begin(coordinates, lifts)
        if self._size != (len(points),) * 2:
            raise PluginError(f"A matrix of shape {self._size} does not fit {len(points)} points.")
        if shape.stride > shape.width:
            padded = np.zeros((len(points), shape.stride), self._dtype)
            for axis in range(shape.width):  # NumPy copies short rows slowly
                padded[:, axis] = points[:, axis]
            points = padded
        program, numbers = self._program(value, gradient)
        routine = edge_loop(program, shape, len(self._columns))
        call = routine.given(
            points,
            self._starts,
            self._indices,
            numbers,
            sums.values,
            sums.slopes,
            sums.gradient,
            *self._columns,
        )
        return Job(sums, [partial(call, *span) for span in self._spans])


class PairSum(_Summation):
    """Σ term(s_ij[, tau_ij]) over all ordered pairs i ≠ j: exact, or on the tree if `angle` is above 0.

    The tree works in single precision and up to four space-like dimensions; otherwise the sum is exact.
    """

    def __init__(
        self, term: Term, *, time_dimensions: int = 0, angle: float = 0.0, double: bool = False
    ) -> None:
        super().__init__(term, time_dimensions, double)
        if term.columns:
            raise PluginError("A term summed over all pairs can depend on distance only.")
        self._reaches = reach_table(term, angle) if angle > 0 and not double else None
        self._angle = float(angle)
        self._scratch = threading.local()

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        points, shape, sums = self._begin(coordinates, lifts)
        program, numbers = self._program(value, gradient)
        routine = pair_loop(program, shape)
        outputs = numbers, sums.values, sums.slopes, sums.gradient
        count = len(points)
        if self._reaches is not None and shape.space <= TREE_DIMENSIONS and np.isfinite(points).all():
            cells = getattr(self._scratch, "cells", None)
            if cells is None or cells.layout != (count, shape):
                cells = self._scratch.cells = _Cells(count, shape)
            return Job(sums, *cells.tasks(points, self._reaches, self._angle, routine, outputs))

        records = np.ones((count, shape.record), self._dtype)
        records[:, : shape.width] = points
        # Read from a chunk's first target on, this lists the chunk's own points and then all the others.
        twice = np.tile(np.arange(count, dtype=np.int32), 2)
        call = routine.given(twice, *outputs)
        chunks = spans(count, 8 * max(4, min(32, _PAIRS_PER_TASK // (8 * count))))

        def run(chunk: slice) -> None:
            sources = twice.ctypes.data + 4 * chunk.start
            call(records.ctypes.data, sources, chunk.stop - chunk.start, count, chunk.start, chunk.stop)

        return Job(sums, [partial(run, chunk) for chunk in chunks])


class _Cells:
    """The tree's arrays, kept between evaluations because fresh pages cost more than filling them."""

    def __init__(self, count: int, shape: Shape) -> None:
        self.layout = count, shape
        self._axes = (0,) * shape.space
        bits = np.arange(11)
        self._spread = ((np.arange(2048)[:, None] >> bits & 1) << bits * shape.space).sum(axis=1)
        self._keys, self._spare = np.empty((2, count), np.int64)
        self._order = np.empty(count, np.uint32)
        self._links = np.empty((2 * count, 3), np.uint32)
        self._records = np.empty((3 * count, shape.record), np.float32)
        self._reaches = np.empty(2 * count, np.float32)
        self._moments = np.empty((2 * count, shape.width, 3), np.float32)
        self._groups = np.empty(count, np.uint32)

    def tasks(
        self, points: Array, table: Array, angle: float, routine: Any, outputs: tuple[Array, ...]
    ) -> tuple[list[Task], list[Task]]:
        """The building, and the walks. A walk that comes too early waits for the tree, so no barrier is needed."""
        lock = threading.Lock()
        built: list[tuple[Array, Array]] = []
        pointers = tuple(array.ctypes.data for array in (self._order, *outputs))
        shares = min(48, 1 + len(points) // 640)

        def build() -> tuple[Array, Array]:
            with lock:
                if not built:
                    built.append(self._build(points, table, angle))
            return built[0]

        def walk(share: int) -> None:
            groups, links = build()
            chunk = groups[len(groups) * share // shares : len(groups) * (share + 1) // shares]
            cells = links, self._records, self._reaches, self._moments
            tree.walk(self._axes, chunk, *cells, routine.address, pointers)

        return [build], [partial(walk, share) for share in range(shares)]

    def _build(self, points: Array, table: Array, angle: float) -> tuple[Array, Array]:
        """The groups, and the cells' links."""
        band = tree.band_for(angle)
        cells = tree.divide(points, self._axes, band, self._spread, self._keys, self._spare, self._links)
        groups = tree.summarise(
            points, self._axes, self._keys, self._links[:cells], table, MANTISSA_SHIFT, angle, band,
            self._order, self._records, self._reaches, self._moments, self._groups,
        )  # fmt: skip
        return self._groups[:groups], self._links[:cells]
