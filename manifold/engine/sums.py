"""A term summed over the entries of a sparse matrix, or over all pairs, with the gradient of that sum."""

import operator
import threading
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.engine.loops import Shape, edge_loop, pair_loop
from manifold.engine.opening import reach_table
from manifold.engine.passes import plain, total_of
from manifold.engine.routine import Calls, Task
from manifold.engine.sampling import Deal, Sampling, correct_links
from manifold.engine.term import Term
from manifold.engine.tree_tasks import Cells, TreeSum
from manifold.errors import PluginError
from manifold.runtime.threads import parallel_map, shares, spans

TREE_DIMENSIONS = 4
_ENTRIES_PER_TASK = 100_000
_PAIRS_PER_CHUNK = 1_000_000


@dataclass(frozen=True, eq=False)
class Sums:
    """For each point i, Σ_j f_ij and Σ_j ∂f_ij/∂s, and the gradient of the total over ordered pairs."""

    values: Array
    slopes: Array
    gradient: Array

    @property
    def total(self) -> float:
        return total_of(self.values)


@dataclass(frozen=True, eq=False)
class Job:
    """Sums still to be filled in. The tasks may run in any order, but `second` ones would wait for `first` ones."""

    sums: Sums
    first: list[Task]
    second: Sequence[Task] = ()
    last: Task = lambda: None
    reload: Callable[[Array], None] | None = None
    """Makes the same tasks serve other coordinates, of the same shape and type, if they can."""


def complete(*jobs: Job) -> list[Sums]:
    """Run jobs side by side, so that one's serial tree building overlaps with another's sums."""
    first: list[Task] = []
    second: list[Task] = []
    for job in jobs:
        first += job.first
        second += job.second
    parallel_map(operator.call, first + second)
    for job in jobs:
        job.last()
    return [job.sums for job in jobs]


def _load(table: Array, coordinates: Array) -> None:
    """Write the coordinates into the table's first columns."""
    for axis in range(coordinates.shape[1]):  # NumPy copies short rows slowly
        table[:, axis] = coordinates[:, axis]


class _Summation:
    def __init__(self, term: Term, time_dimensions: int, double: bool) -> None:
        self.term, self._time, self._double = term, time_dimensions, double
        self._dtype = np.float64 if double else np.float32
        self._program = cache(self._trace)
        self._scratch = threading.local()

    def __call__(self, coordinates: Array, *, value: bool = True, gradient: bool = True) -> Sums:
        """The sums at these coordinates. What is not asked for comes back as zeros."""
        return complete(self.job(coordinates, value, gradient))[0]

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        """With `lifts`, point i takes its sums at s_ij + lifts_i, as if it alone had left the map."""
        raise NotImplementedError

    def step(self, coordinates: Array, value: bool) -> Job:
        """A job with the gradient, whose sums last until this thread's next step. Reusing it saves serial time.

        Not public.
        """
        jobs, key = vars(self._scratch).setdefault("jobs", {}), (coordinates.shape, value)
        if key in jobs and jobs[key].reload:
            jobs[key].reload(plain(coordinates, self._dtype))
        else:
            jobs[key] = self.job(coordinates, value, True)
        return jobs[key]

    def _trace(self, value: bool, gradient: bool) -> tuple[Any, Array]:
        program, numbers = self.term.program(value, gradient)
        return program, np.array(numbers, self._dtype)

    def _begin(self, coordinates: Array, lifts: Array | None) -> tuple[Array, Shape, Sums]:
        if coordinates.ndim != 2 or coordinates.shape[1] <= self._time or len(coordinates) == 0:
            raise PluginError(f"Coordinates of shape {coordinates.shape} have no space-like column.")
        points = plain(coordinates, self._dtype)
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
        self._cuts: dict[int, list[tuple[int, int]]] = {}

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        points, shape, sums = self._begin(coordinates, lifts)
        if self._size != (len(points),) * 2:
            raise PluginError(f"A matrix of shape {self._size} does not fit {len(points)} points.")
        if shape.stride > shape.width:
            points = np.zeros((len(points), shape.stride), self._dtype)
            _load(points, coordinates)
        program, numbers = self._program(value, gradient)
        routine = edge_loop(program, shape, len(self._columns))
        first, last = map(list, zip(*self._spans(), strict=True))
        outputs = numbers, sums.values, sums.slopes, sums.gradient
        calls = Calls(
            routine, len(first), first, last, points, self._starts, self._indices, *outputs, *self._columns
        )
        reload = partial(_load, points) if shape.stride > shape.width else partial(calls.replace, 2)
        return Job(sums, calls.tasks(), reload=reload)

    def _spans(self) -> list[tuple[int, int]]:
        """Runs of rows with about equally many entries."""
        pieces = shares(int(self._starts[-1]), _ENTRIES_PER_TASK, per_thread=2)
        if len(pieces) not in self._cuts:
            cuts = np.searchsorted(self._starts, [piece.start for piece in pieces[1:]])
            self._cuts[len(pieces)] = list(pairwise([0, *cuts.tolist(), self._size[0]]))
        return self._cuts[len(pieces)]


class PairSum(_Summation):
    """Σ term(s_ij[, tau_ij]) over all ordered pairs i ≠ j: exact, or on the tree if `angle` is above 0.

    The tree works in single precision and up to four space-like dimensions; otherwise the sum is exact.
    With `partners` it is estimated from about that many for each point. They follow from the `seed`, and if they
    are to be `fresh`, from the coordinates too. With positive `masses` m, a pair counts m_i m_j times.
    """

    def __init__(
        self,
        term: Term,
        *,
        time_dimensions: int = 0,
        angle: float = 0.0,
        double: bool = False,
        partners: int = 0,
        seed: int = 0,
        fresh: bool = False,
        masses: Array | None = None,
    ) -> None:
        super().__init__(term, time_dimensions, double)
        if term.columns:
            raise PluginError("A term summed over all pairs can depend on distance only.")
        self._reaches = reach_table(term, angle) if angle > 0 and not double else None
        self._angle, self._partners, self._fresh = float(angle), partners, fresh
        self._sampling = cache(lambda count: Sampling(count, partners, seed))
        self.masses = np.array(() if masses is None else masses, self._dtype)

    def deal(self, coordinates: Array) -> Deal:
        """The partners that sampled repulsion draws at these coordinates. Not public."""
        return self._sampling(len(coordinates)).deal(np.asarray(coordinates, self._dtype), self._fresh)

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        if len(self.masses) not in (0, len(coordinates)):
            raise PluginError(f"{len(self.masses)} masses do not fit {len(coordinates)} points.")
        job = self._over_sources(coordinates, value, gradient, lifts)

        def weigh() -> None:
            for sums in (job.sums.values, job.sums.slopes, job.sums.gradient.T):
                sums *= self.masses

        return replace(job, last=weigh) if len(self.masses) else job

    def _over_sources(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None) -> Job:
        """Each point's sums, with the others' masses and without its own."""
        points, shape, sums = self._begin(coordinates, lifts)
        program, numbers = self._program(value, gradient)
        routine = pair_loop(program, shape)
        outputs = numbers, sums.values, sums.slopes, sums.gradient
        count = len(points)
        if self._reaches is not None and shape.space <= TREE_DIMENSIONS:
            cells = getattr(self._scratch, "cells", None)
            if cells is None or cells.layout != (count, shape):
                cells = self._scratch.cells = Cells(count, shape)
            on_tree = TreeSum(cells, points, self._reaches, self._angle, routine, outputs, self.masses)
            return Job(sums, *on_tree.tasks(), reload=on_tree.move_to)

        if self._partners and self._partners < count - 1:
            return Job(sums, self.deal(points).tasks(points, shape, routine, outputs, self.masses))

        records = np.ones((count, shape.record), self._dtype)
        records[:, : shape.width] = points
        records[:, shape.width] = self.masses if len(self.masses) else 1
        # Read from a chunk's first target on, this lists the chunk's own points and then all the others.
        twice = np.tile(np.arange(count, dtype=np.int32), 2)
        chunks = spans(count, 8 * max(4, min(32, _PAIRS_PER_CHUNK // (8 * count))))
        first, last = [chunk.start for chunk in chunks], [chunk.stop for chunk in chunks]
        sizes = [chunk.stop - chunk.start for chunk in chunks]
        calls = Calls(
            routine, len(chunks), records, (twice, first), sizes, count, first, last, twice, *outputs
        )
        return Job(sums, calls.tasks(shares(len(chunks), 1)), reload=partial(_load, records))


class LinkedSum(_Summation):
    """A sampled `PairSum` in which the linked pairs count exactly. Being near, they cause most of the noise.

    `links` sums the same term times a weight. A link gets the weight 1, less what it already has in the sample.
    """

    def __init__(self, sampled: PairSum, links: EdgeSum) -> None:
        self._sampled, self._links, self._scratch = sampled, links, threading.local()
        masses = sampled.masses
        self._masses = (
            np.repeat(masses, np.diff(links._starts)) * masses[links._indices] if len(masses) else None
        )

    def job(self, coordinates: Array, value: bool, gradient: bool, lifts: Array | None = None) -> Job:
        if not hasattr(self._scratch, "links"):
            self._scratch.links = copy(self._links)
            self._scratch.links._columns = [np.empty_like(self._links._columns[0])]
        links, deal = self._scratch.links, self._sampled.deal(coordinates)
        far, near = (each.job(coordinates, value, gradient, lifts) for each in (self._sampled, links))
        matrix = links._starts, links._indices, deal.hands(), deal.sampling.weight, links._columns[0]

        def weighed(span: tuple[int, int], task: Task) -> None:
            correct_links(*span, *matrix)
            if self._masses is not None:
                entries = slice(*links._starts[list(span)])
                links._columns[0][entries] *= self._masses[entries]
            task()

        def add() -> None:
            far.last()
            for total, part in zip(vars(far.sums).values(), vars(near.sums).values(), strict=True):
                total += part

        tasks = [partial(weighed, *pair) for pair in zip(links._spans(), near.first, strict=True)]
        return Job(far.sums, [*far.first, *tasks], last=add)
