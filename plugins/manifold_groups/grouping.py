"""From the map's cells and the input's links to numbered groups."""

from dataclasses import dataclass

import numpy as np

from manifold import Array
from manifold_groups.border import Borders
from manifold_groups.links import Links
from manifold_groups.merging import SMALLEST, merged
from manifold_groups.pieces import nearest, pieces_of, settled


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups count from 0, largest first."""

    groups: Array
    """Each row's group."""
    regions: Array
    """Each row's region: a closely linked part of the map, which need not have a gap around it."""
    strengths: Array
    """Of each group's weakest border: 1 if no link leaves the group, and NaN if it is the only one."""
    across: Array
    """The group beyond that border, or −1."""
    scraps: int | None
    """The group that gathers a graph's components of under 8 nodes, if there is one."""


def grouping_of(
    links: Links, heaps: Array, points: Array, cells: Array, rng: np.random.Generator
) -> Grouping:
    """`points` and `cells` are those of the nodes. Each of the `heaps` is a node that is a group by itself."""
    borders = Borders(links.graph, pieces_of(links.graph, cells), points, rng)
    found = merged(borders, may_have_arms=not links.are_edges)
    parts, large = found.parts, np.bincount(found.parts) >= SMALLEST
    large[parts[heaps]] = True
    if found.borders:
        tidied = settled(links.graph, parts)
        drained = np.bincount(parts[tidied == parts], minlength=len(large)) < SMALLEST
        parts = np.where(drained[parts], parts, tidied)
    loose = ~large[parts]
    apart = large.sum() > 1 and loose.sum() >= SMALLEST
    if large.sum() < 2:
        parts[:] = 0
    elif apart:
        parts[loose] = parts[loose][0]
    elif loose.any():
        parts[loose] = parts[~loose][nearest(points[loose], points[~loose])]

    sizes = np.bincount(parts[links.nodes])
    numbers = np.argsort(np.argsort(-sizes, kind="stable"))
    count = np.count_nonzero(sizes)
    strengths, across = np.full(count, 1.0 if count > 1 else np.nan), np.full(count, -1)
    for pair, border in found.borders.items():
        for own, other in (numbers[list(pair)], numbers[list(pair[::-1])]):
            if border.strength < strengths[own]:
                strengths[own], across[own] = border.strength, other
    scraps = int(numbers[parts[loose][0]]) if apart else None
    return Grouping(numbers[parts[links.nodes]], found.regions[links.nodes], strengths, across, scraps)
