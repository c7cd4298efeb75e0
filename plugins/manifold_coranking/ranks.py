"""Every point's rank around each query, in the data and in the map, tallied once for all metrics."""

import hashlib
import threading
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from manifold import Array, Metric, Outcome, SpecError, parallel_map, require_memory
from manifold.engine import jit
from manifold_coranking.comparison import Comparison

_EXACT_UP_TO = 10_000
_QUERIES = 1_000
_GROUPS = 25
_DEPTH = 50
_EVERY_SIZE_UP_TO = 500
_GROWTH = 1.02


@dataclass(frozen=True, eq=False)
class Ranks:
    """Ranks count from 1. The first five arrays have a row for each query."""

    queries: Array
    known: Array
    rivals: Array
    in_data: Array
    """The ranks in the data of the nearest points in the map."""
    in_map: Array
    """The ranks in the map of the nearest points in the data."""
    entries: Array
    """[g, k − 1]: how many known pairs have k as the larger of their ranks, among queries g, g + groups, ..."""
    sizes: Array
    """The neighbourhood sizes that bound the rows and columns of `matrix`."""
    matrix: Array
    """The co-ranking matrix of the known pairs: rank in the data down, rank in the map across."""
    count: int


class RankMetric(Metric):
    """A metric that reads the shared ranks."""

    queries: int | None = Field(
        default=None,
        ge=2,
        description="The points that rank all others. By default all of up to 10,000, and 1,000 above that.",
    )
    split: Literal["all", "train", "test"] = Field(
        default="all", description="Under `train:`, judge these rows alone. Results get it as a suffix."
    )

    def _named(self, name: str) -> str:
        return name if self.split == "all" else f"{name}_{self.split}"

    def _ranks(self, outcome: Outcome, depth: int) -> Ranks:
        whole = outcome.whole
        rows = self._rows(outcome)
        wanted = min(len(rows), self.queries or (_EXACT_UP_TO if len(rows) <= _EXACT_UP_TO else _QUERIES))
        coordinates = outcome.coordinates[rows]
        depth = min(len(rows) - 1, max(depth, _DEPTH))

        def compute() -> Ranks:
            problem = whole if len(rows) == whole.count else whole.replace(data=whole.data.subset(rows))
            return _ranked(Comparison(problem, coordinates), wanted, depth)

        digest = hashlib.sha256(rows.tobytes() + coordinates.tobytes()).digest()
        key = ("ranks", whole.dissimilarity.reference(), whole.kernel, digest, wanted, depth)
        return whole.shared(key, compute)

    def _rows(self, outcome: Outcome) -> Array:
        rows = np.arange(outcome.whole.count)
        train = rows if outcome.train is None else outcome.train
        chosen = {"all": rows, "train": train, "test": np.setdiff1d(rows, train)}[self.split]
        if len(chosen) < 2:
            raise SpecError(
                f"The {self} has `split: test`, which needs `train:` to leave out 2 rows or more."
            )
        return chosen


def _ranked(comparison: Comparison, wanted: int, depth: int) -> Ranks:
    count, queries = comparison.count, comparison.queries(wanted)
    require_memory(8 * wanted * depth, f"Ranking {depth:,} neighbours", "Lower `k` or `queries`.")
    sizes = _sizes(count - 1)
    bins = np.searchsorted(sizes, np.arange(1, count)).astype(np.int32)
    groups = 1 if wanted == count else min(_GROUPS, wanted)
    known, rivals = np.empty((2, wanted), np.int64)
    in_data, in_map = np.empty((2, wanted, depth), np.int32)
    entries = np.zeros((groups, count - 1), np.int32)
    matrix = np.zeros((len(sizes),) * 2, np.int64)
    # Counts add up to the same in any order, so the threads may take turns at one table.
    turn = threading.Lock()

    def rank(span: slice) -> None:
        keys = comparison.keys(queries[span])
        known[span], rivals[span] = keys.known, keys.rivals
        keys.data.sort(axis=1)
        keys.map.sort(axis=1)
        pairs = _pair_up(keys.data, keys.map, comparison.mask, in_data[span], in_map[span])
        with turn:
            _tally(pairs, keys.known, span.start, bins, entries, matrix)

    parallel_map(rank, comparison.blocks(wanted))
    return Ranks(queries, known, rivals, in_data, in_map, entries, sizes, matrix, count)


def _sizes(largest: int) -> Array:
    """Every neighbourhood size while they are small, and then steps of 2%."""
    dense = min(largest, _EVERY_SIZE_UP_TO)
    steps = 1 + int(np.ceil(np.log(largest / dense) / np.log(_GROWTH)))
    return np.union1d(np.arange(1, dense + 1), np.geomspace(dense, largest, steps).round().astype(np.int64))


@jit
def _pair_up(data: Array, mapped: Array, mask: np.uint64, in_data: Array, in_map: Array) -> Array:
    """From sorted keys: the place in the map, from 0, of the point at each place in the data."""
    rows, count = data.shape
    pairs, place_of = np.empty((rows, count - 1), np.int32), np.empty(count, np.int32)
    for row in range(rows):
        for place in range(count):
            place_of[mapped[row, place] & mask] = place
        for place in range(count - 1):
            other = pairs[row, place] = place_of[data[row, place] & mask]
            if other < in_data.shape[1]:
                in_data[row, other] = place + 1
        for place in range(in_map.shape[1]):
            in_map[row, place] = pairs[row, place] + 1
    return pairs


@jit
def _tally(pairs: Array, known: Array, first: int, bins: Array, entries: Array, matrix: Array) -> None:
    for row in range(len(pairs)):
        group = (first + row) % len(entries)
        for place in range(known[row]):
            other = pairs[row, place]
            entries[group, max(place, other)] += 1
            matrix[bins[place], bins[other]] += 1
