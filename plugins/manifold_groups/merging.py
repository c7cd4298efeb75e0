"""Pieces are joined, most closely linked first, until every border that is left is a gap."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold import Array, Matrix
from manifold_groups.border import Border, Borders

SMALLEST = 8
_REGIONS = 30
_RETEST_GROWTH = 1.2
_PLAINLY_JOINED = 0.3  # a side that sends this share of its links across the border has no peak to show
_LEAKY = 1 / 6
_STRONG = 0.55


@dataclass(frozen=True, eq=False)
class Partition:
    parts: Array
    """Each node's part. The numbers have holes."""
    regions: Array
    """Each node's part at the time when that held no more than a thirtieth of all nodes."""
    borders: dict[tuple[int, int], Border]
    """For each pair of parts that any link joins."""


def merged(borders: Borders, may_have_arms: bool) -> Partition:
    """`may_have_arms`: whether the links join near rows, rather than being a graph's own edges."""
    parts = _Parts(borders)
    parts.join_all_but_gaps()
    while may_have_arms and (arms := parts.arms()):
        centre = arms.pop(0)
        while linked := [arm for arm in arms if arm in parts.links[centre]]:
            arms.remove(linked[0])
            centre = parts.join(centre, linked[0])
        parts.join_all_but_gaps()
    return parts.partition()


class _Parts:
    """Sets of pieces, each known by the number of one of them, and the weight of the links between them."""

    def __init__(self, borders: Borders) -> None:
        self.links = _links_between(borders.coarse)
        self._borders = borders
        self._sizes: list[int] = np.bincount(borders.pieces).tolist()
        self._volumes: list[float] = borders.coarse.sum(axis=1).tolist()
        self._held = [[piece] for piece in range(len(self._sizes))]
        self._regions = np.arange(len(self._sizes))
        self._tested: dict[tuple[int, int], tuple[Border, int, int]] = {}
        self._apart: set[tuple[int, int]] = set()
        self._waiting = [self._entry(a, b) for a, row in enumerate(self.links) for b in row if a < b]
        heapq.heapify(self._waiting)

    def join_all_but_gaps(self) -> None:
        while self._waiting:
            _, a, b = popped = heapq.heappop(self._waiting)
            if b not in self.links[a] or (a, b) in self._apart:
                continue
            if popped[0] < self._entry(a, b)[0]:  # a side has grown since, which weakens the link
                heapq.heappush(self._waiting, self._entry(a, b))
            elif self._stay_apart(a, b):
                self._apart.add((a, b))
            else:
                self.join(a, b)

    def join(self, a: int, b: int) -> int:
        links, sizes, held = self.links, self._sizes, self._held
        kept, gone = (a, b) if sizes[a] >= sizes[b] else (b, a)
        if sizes[a] + sizes[b] <= len(self._borders.pieces) / _REGIONS:
            self._regions[held[gone]] = kept
        held[kept] += held[gone]
        held[gone] = []
        sizes[kept] += sizes[gone]
        self._volumes[kept] += self._volumes[gone]
        changed, links[gone] = links[gone], {}
        for other, weight in changed.items():
            del links[other][gone]
            if other != kept:
                links[kept][other] = links[other][kept] = links[kept].get(other, 0.0) + weight
        reopened = {pair for pair in self._apart if kept in pair or gone in pair}
        self._apart -= reopened
        for other in sorted({*changed, *(end for pair in reopened for end in pair)} - {kept, gone}):
            heapq.heappush(self._waiting, self._entry(kept, other))
        return kept

    def arms(self) -> list[int]:
        """Parts that show a gap to each neighbour alone, but none to all at once, and whose neighbours do the same.

        Skewed columns give a cloud one arm each. The border between two of the many arms is thin, however
        broadly they all meet in the middle.
        """
        weak = {part for part in range(len(self.links)) if self._is_weak(part)}

        def leads_to_weak(row: dict[int, float]) -> bool:
            return 2 * sum(weight for other, weight in row.items() if other in weak) > sum(row.values())

        while lone := {part for part in weak if not leads_to_weak(self.links[part])}:
            weak -= lone
        return sorted(weak)

    def partition(self) -> Partition:
        parts, pieces = np.empty(len(self._sizes), np.int64), self._borders.pieces
        for part, held in enumerate(self._held):
            parts[held] = part
        found = {pair: self._tested[pair][0] for pair in sorted(self._apart)}
        return Partition(parts[pieces], self._regions[pieces], found)

    def _entry(self, a: int, b: int) -> tuple[float, int, int]:
        return -self.links[a][b] / (self._volumes[a] * self._volumes[b]), min(a, b), max(a, b)

    def _stay_apart(self, a: int, b: int) -> bool:
        sizes, crossing = (self._sizes[a], self._sizes[b]), self.links[a][b]
        lighter = min(self._volumes[a], self._volumes[b])
        if min(sizes) < SMALLEST or crossing > _PLAINLY_JOINED * lighter:
            return False
        if (a, b) in self._tested and max(np.divide(sizes, self._tested[a, b][1:])) < _RETEST_GROWTH:
            return True
        border = self._borders.between(self._held[a], self._held[b], crossing, lighter)
        self._tested[a, b] = border, *sizes
        return border.is_gap

    def _is_weak(self, part: int) -> bool:
        row, volume = self.links[part], self._volumes[part]
        crossing = sum(row.values())
        if len(row) < 2 or crossing <= _LEAKY * volume:
            return False
        around = [piece for other in row for piece in self._held[other]]
        border = self._borders.between(self._held[part], around, crossing, volume)
        return not border.is_gap and border.strength < _STRONG


def _links_between(table: Matrix) -> list[dict[int, float]]:
    upper = sparse.triu(table, 1).tocoo()
    links: list[dict[int, float]] = [{} for _ in range(table.shape[0])]
    for a, b, weight in zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True):
        links[a][b] = links[b][a] = weight
    return links
