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


@dataclass(frozen=True, eq=False)
class Partition:
    parts: Array
    """Each node's part. The numbers have holes."""
    regions: Array
    """Each node's part at the time when that held no more than a thirtieth of all nodes."""
    borders: dict[tuple[int, int], Border]
    """For each pair of parts that any link joins."""


def merged(borders: Borders) -> Partition:
    sizes = np.bincount(borders.pieces).tolist()
    held = [[piece] for piece in range(len(sizes))]
    regions, count = np.arange(len(sizes)), sum(sizes)
    links, volumes = _links_between(borders.coarse), borders.coarse.sum(axis=1).tolist()
    gaps: dict[tuple[int, int], tuple[Border, int, int]] = {}

    def entry(a: int, b: int) -> tuple[float, int, int]:
        return -links[a][b] / (volumes[a] * volumes[b]), min(a, b), max(a, b)

    def stay_apart(a: int, b: int) -> bool:
        lighter = min(volumes[a], volumes[b])
        if min(sizes[a], sizes[b]) < SMALLEST or links[a][b] > _PLAINLY_JOINED * lighter:
            return False
        if (a, b) in gaps and max(np.divide((sizes[a], sizes[b]), gaps[a, b][1:])) < _RETEST_GROWTH:
            return True
        gaps[a, b] = borders.between(held[a], held[b], links[a][b], lighter), sizes[a], sizes[b]
        return gaps[a, b][0].is_gap

    waiting = [entry(a, b) for a, row in enumerate(links) for b in row if a < b]
    heapq.heapify(waiting)
    apart: set[tuple[int, int]] = set()
    while waiting:
        _, a, b = popped = heapq.heappop(waiting)
        if b not in links[a] or (a, b) in apart:
            continue
        if popped[0] < entry(a, b)[0]:  # a side has grown since, which weakens the link
            heapq.heappush(waiting, entry(a, b))
        elif stay_apart(a, b):
            apart.add((a, b))
        else:
            kept, gone = (a, b) if sizes[a] >= sizes[b] else (b, a)
            if sizes[a] + sizes[b] <= count / _REGIONS:
                regions[held[gone]] = kept
            held[kept] += held[gone]
            held[gone] = []
            sizes[kept] += sizes[gone]
            volumes[kept] += volumes[gone]
            changed, links[gone] = links[gone], {}
            for other, weight in changed.items():
                del links[other][gone]
                if other != kept:
                    links[kept][other] = links[other][kept] = links[kept].get(other, 0.0) + weight
            reopened = {pair for pair in apart if kept in pair or gone in pair}
            apart -= reopened
            for other in sorted({*changed, *(end for pair in reopened for end in pair)} - {kept, gone}):
                heapq.heappush(waiting, entry(kept, other))
    parts = np.empty(len(sizes), np.int64)
    for part, pieces in enumerate(held):
        parts[pieces] = part
    found = {pair: gaps[pair][0] for pair in sorted(apart)}
    return Partition(parts[borders.pieces], regions[borders.pieces], found)


def _links_between(table: Matrix) -> list[dict[int, float]]:
    upper = sparse.triu(table, 1).tocoo()
    links: list[dict[int, float]] = [{} for _ in range(table.shape[0])]
    for a, b, weight in zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True):
        links[a][b] = links[b][a] = weight
    return links
