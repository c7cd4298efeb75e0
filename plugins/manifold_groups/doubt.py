"""How far the map has put a row from its neighbours in the input:

    doubt_i = mean over i's links j of  log(r_ij / k) / log(n / 2k),  each term held between 0 and 1

r_ij counts the points that the map shows nearer to i than j, and k is i's number of links, or at least 15.
So a neighbour among the k nearest adds 0, and one beyond half of the map adds 1. Only ranks enter, so any kernel
will do. They are estimated from at most 128 witnesses.
"""

from collections.abc import Callable

import numpy as np

from manifold import Array, Problem, parallel_map, spans
from manifold.engine import jit
from manifold_groups.links import NEIGHBOURS, Links
from manifold_groups.pieces import members_of

_IN_THE_CELL, _BEYOND = 32, 96
_UNDERFLOW = 746.0  # −log of the smallest float


def doubt_of(problem: Problem, links: Links, points: Array, cells: Array) -> Array:
    """Equal rows count as one in the ranks, but each is judged in its own place."""
    count, doubt = len(links.rows), np.empty(len(points))
    members, axes = members_of(cells), np.ascontiguousarray(points.T)
    witnesses_of = _witnesses(problem, links.rows, points, cells)

    def measure(cell: int) -> None:
        witnesses, masses = witnesses_of(cell)
        for span in spans(len(members[cell]), 1_024):
            rows = members[cell][span]
            graph = links.graph[links.nodes[rows]]
            ends = np.repeat(rows, np.diff(graph.indptr))
            linked = _remoteness(problem, axes[:, ends], axes[:, links.rows[graph.indices]])
            seen = _remoteness(problem, axes[:, rows, None], axes[:, None, witnesses])
            seen[rows[:, None] == witnesses] = np.inf
            doubt[rows] = _mean_excess(graph.indptr, graph.data, linked, seen, masses, count, NEIGHBOURS)

    parallel_map(measure, range(len(members)))
    return doubt if count > 1 else np.zeros(len(points))


def _witnesses(
    problem: Problem, rows: Array, points: Array, cells: Array
) -> Callable[[int], tuple[Array, Array]]:
    """For a cell: some of `rows`, and how many each stands for. They thin out with distance, as log(rank) does."""
    shuffled = problem.rng("witnesses").permutation(rows)
    shuffled = shuffled[np.argsort(cells[shuffled], kind="stable")]
    sizes = np.bincount(cells[rows], minlength=cells.max() + 1)
    starts = np.cumsum(sizes) - sizes
    sums = np.stack([np.bincount(cells, axis) for axis in points.T[: problem.dimensions]], axis=1)
    centres = sums / np.bincount(cells)[:, None]

    def around(cell: int) -> tuple[Array, Array]:
        order = np.argsort(((centres - centres[cell]) ** 2).sum(axis=1), kind="stable")
        ends, own = np.cumsum(sizes[order]), max(1, sizes[cell])
        bounds = np.append(np.linspace(0, own, _IN_THE_CELL), np.geomspace(own, len(rows), _BEYOND))
        bounds = np.unique(bounds.round().astype(np.int64))
        places = (bounds[:-1] + bounds[1:]) // 2
        within = np.searchsorted(ends, places, side="right")
        chosen = shuffled[starts[order[within]] + ends[within] - 1 - places]
        return chosen, np.diff(bounds).astype(np.float64)

    return around


def _remoteness(problem: Problem, points: Array, others: Array) -> Array:
    """Values that order pairs, nearest or with time most similar first. The first index is the axis."""

    def squares(axes: slice) -> Array:
        total = np.zeros(np.broadcast_shapes(points.shape[1:], others.shape[1:]))
        for one, other in zip(points[axes], others[axes], strict=True):
            total += (one - other) ** 2
        return total

    space = squares(slice(problem.dimensions))
    if problem.kernel is None or not problem.time_dimensions:
        return space
    similarity = np.asarray(problem.kernel.joint(space), np.float64)
    values = -np.log(similarity, out=-_UNDERFLOW - space, where=similarity > 0)
    return values - squares(slice(problem.dimensions, None))


@jit
def _mean_excess(
    starts: Array, weights: Array, linked: Array, seen: Array, masses: Array, count: int, fewest: int
) -> Array:
    """A row with no link gets 1: nothing in the input speaks for its place."""
    doubt = np.ones(len(seen))
    for row in range(len(seen)):
        k = min(max(starts[row + 1] - starts[row], fewest), count / 4 + 1)
        scale, excess, total = np.log(max(count / (2 * k), 1.5)), 0.0, 0.0
        for link in range(starts[row], starts[row + 1]):
            rank, bound = 0.0, linked[link]
            for witness in range(len(masses)):
                # Ties count against the map, or one that heaps its points would leave no doubt.
                rank += masses[witness] * (seen[row, witness] <= bound)
            if rank > k:
                excess += weights[link] * min(1.0, np.log(rank / k) / scale)
            total += weights[link]
        if total:
            doubt[row] = min(1.0, excess / total)
    return doubt
