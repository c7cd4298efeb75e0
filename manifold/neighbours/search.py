"""Nearest neighbours in near-linear time, from nothing but distances within small groups of rows.

Rows that share a random cell are compared first. Then, in rounds, each row's neighbours are compared with each
other. The true neighbours of a sample say when the lists are good enough, and when to look more widely.
"""

import numpy as np

from manifold.data import Array
from manifold.data.distances import Neighbours
from manifold.neighbours.cells import CELL, cut, random_cells
from manifold.neighbours.groups import Comparer, Groups
from manifold.neighbours.joining import join
from manifold.neighbours.lists import Lists
from manifold.runtime.memory import require_memory
from manifold.runtime.notices import notice
from manifold.runtime.threads import parallel_map, spans

_SAMPLE = 256
_NEAR = 15
_FAR_ALLOWANCE = 0.08
_SAMPLING_ERROR = 0.005
_CELLINGS = 16  # the most in a row
_READY = 0.8  # the recall from which descent does better than further cells
_WIDTHS = (24, 32, 48, 64)
_SHORTEST_LIST = 32
_STALLED = 0.8  # of the neighbours that were missing before a round
_HOPELESS = 0.92  # of those that were missing before a whole further width


def search(comparer: Comparer, k: int, recall: float, rng: np.random.Generator) -> Neighbours:
    """It aims to find the share `recall` of each row's 15 nearest, and a little less of farther ones."""
    count = comparer.count
    require_memory(20 * count * k, f"{k:,} neighbours of each of {count:,} rows", "Ask for fewer neighbours.")
    found = _Search(comparer.quickened(), k, rng)

    def shortfall() -> float:
        """Above 1 while the aim is missed."""
        near, whole = found.recalls()
        return max((1 - near) / (1 - recall + 1e-9), (1 - whole) / (1 - recall + _FAR_ALLOWANCE))

    earlier = np.inf
    for width in _WIDTHS:
        if width > _WIDTHS[0] and found.comparer.cost * count**2 / 2 <= 2 * found.work:
            found.compare_all()
            break
        found.guess(width)
        before = np.inf
        while (now := shortfall()) > 1 and (now <= _STALLED * before or found.rounds < 2):
            found.descend(width)
            before = now
        if now <= 1 + _SAMPLING_ERROR / (1 - recall + _SAMPLING_ERROR) or now > _HOPELESS * earlier:
            break
        earlier = now
    found.fill_short_lists()
    tell_recall(*found.recalls(), k, recall, "`neighbours.exact: true`")
    return found.neighbours()


class _Search:
    def __init__(self, comparer: Comparer, k: int, rng: np.random.Generator) -> None:
        self._k, self._rng, self._order = k, rng, np.arange(comparer.count, dtype=np.int32)
        self._sample = np.sort(rng.permutation(comparer.count)[:_SAMPLE])
        self._truth = _true_values(comparer, self._sample, k)
        self.comparer = comparer.sharpened(self._sample, self._truth[:, -1])
        if self.comparer is not comparer:
            self._truth = _true_values(self.comparer, self._sample, k)
        self._lists = Lists(comparer.count, max(k, _SHORTEST_LIST), self.comparer.repeatable, rng)
        self.work, self.rounds = 0.0, 0

    def recalls(self) -> tuple[float, float]:
        """Of the nearest few, and of all. One as near as a true neighbour is as good."""
        values, limits = self._lists.nearest(self._sample, self._k)[1], self._truth * np.float32(1 + 1e-6)
        near, whole = (
            float(np.mean(values[:, :k] <= limits[:, k - 1, None])) for k in (min(_NEAR, self._k), self._k)
        )
        return near, whole

    def guess(self, width: int) -> None:
        """Compare rows within cells, which gives the descent leads that it could not find by itself."""
        self.rounds = 0
        if width > self._lists.length:
            self._lists.lengthen(width)
        if (likely := self.comparer.likely_groups(self._rng)) is not None:
            self._compare_within(*likely, 2 * width * width // _WIDTHS[0])
        for done in range(1, 1 + _CELLINGS):
            self._order, starts = random_cells(self.comparer, self._rng)
            self._compare_within(self._order, starts, CELL)
            if likely is not None or (done >= 3 * (width // 16) and self.recalls()[0] >= _READY):
                break

    def descend(self, width: int) -> None:
        self.work += join(self.comparer, self._lists, self._order, width)
        self.rounds += 1

    def compare_all(self) -> None:
        first, end, _ = cut(np.zeros(1, int), np.array([len(self._order)]), CELL)
        one, other = np.tril_indices(len(first))
        self._offer((first[one], end[one]), (first[other], end[other]), self._order, 2)

    def fill_short_lists(self) -> None:
        """A small far-off group meets no strangers by itself."""
        count, places = len(self._order), np.flatnonzero(self._lists.shorter_than(self._k)[self._order])
        first = np.clip(places - self._k, 0, max(0, count - 2 * self._k))
        others = first, np.minimum(first + 2 * self._k, count)
        self._offer((count + places, count + places + 1), others, np.tile(self._order, 2), 512)

    def neighbours(self) -> Neighbours:
        shape = self.comparer.count, self._k
        found = Neighbours(np.empty(shape, np.int32), np.empty(shape, np.float32))

        def fill(span: slice) -> None:
            rows = np.arange(span.start, span.stop)
            found.indices[span], found.distances[span] = self.comparer.settled(
                rows, *self._lists.nearest(span, self._k)
            )

        parallel_map(fill, spans(shape[0], 1_024))
        return found

    def _compare_within(self, members: Array, starts: Array, longest: int) -> None:
        first, end, _ = cut(starts, np.diff(starts, append=len(members)), longest)
        pairs = float(np.square(end - first).sum())
        self._offer((first, end), (first, end), members, int(500_000 * len(first) / max(pairs, 1)))
        self.work += self.comparer.cost * pairs / 2

    def _offer(
        self, rows: tuple[Array, Array], others: tuple[Array, Array], members: Array, per_task: int
    ) -> None:
        def task(span: slice) -> None:
            groups = Groups.of(members, (rows[0][span], rows[1][span]), (others[0][span], others[1][span]))
            self._lists.offer(groups, self.comparer.compare(groups))

        parallel_map(task, spans(len(rows[0]), per_task))


def tell_recall(near: float, whole: float, k: int, wanted: float, remedy: str) -> None:
    message = f"The neighbour search is approximate: it found {whole:.1%} of a sample's true neighbours"
    message += f", and {near:.1%} of the {_NEAR} nearest." if k > _NEAR and near != whole else "."
    if near < wanted - 0.05:
        notice(f"{message} Reduce the features with `preprocess: [pca]`, or set {remedy}.")
    else:
        notice(message, warn=False)


def _true_values(comparer: Comparer, sample: Array, k: int) -> Array:
    def least(values: Array) -> Array:
        return np.partition(values, min(k, values.shape[1] - 1), axis=1)[:, : k + 1].copy()

    def among(span: slice) -> Array:
        others = np.arange(span.start, span.stop)
        return least(np.hstack([comparer.block(sample, others[part]) for part in spans(len(others), 512)]))

    values = least(np.hstack(parallel_map(among, spans(comparer.count, 4_096))))
    return np.sort(values, axis=1)[:, 1:].astype(np.float32)  # without the row itself
