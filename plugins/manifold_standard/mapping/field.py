"""E(y) = Σ_j p_j a(s_j) + c Σ_j m_j r(s_j): what a finished map's objective holds for one more point at y.

s_j is the squared distance to point j, which has the mass m_j. a and r are the objective's attraction and
repulsion through the kernel, and c is their balance for a point whose weights p sum to 1. With time-like axes
a(s) becomes a(s) − τ and r(s) becomes r(s) exp τ. Both are stored as tables, so placing needs neither part.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from manifold import Array, Arrays, Problem
from manifold._shared import masses_of
from manifold.engine import PairLoss, Term, jit
from manifold_standard.mapping.settling import KNOTS

_LEAF = 4
_SURVEYED_POINTS = 500


def field_of(problem: Problem, places: Array) -> Arrays:
    """Where the objective is no sum over pairs of this form, a = log(1 + s / spacing²) and nothing repels."""
    places = np.array(places, np.float64, order="C")
    spacing = _spacing(places)
    loss = problem.objective.bind(problem) if problem.objective and problem.kernel else None
    common = {"places": places, "spacing": np.array(spacing)}
    masses = masses_of(problem.data)
    masses = np.ones(len(places)) if masses is None else masses
    if not isinstance(loss, PairLoss) or not _separates_time(loss):
        table = _table(lambda s: np.log1p(s / spacing**2), spacing)
        idle = {"repulsion": np.zeros_like(table), "balance": np.array(0.0), "time": np.array(0)}
        return common | idle | {"attraction": table} | _tree(places[:1], masses[:1])
    balance = loss.balance(places) * len(places) / float(loss.weights.data.sum(dtype=np.float64))
    if loss.repulsion_weights is not None:
        balance *= loss.repulsion_weights.sum() / (len(places) * (len(places) - 1))
    return common | {
        "attraction": _table(lambda s: loss.objective.attraction(loss.kernel.joint(s)), spacing),
        "repulsion": _table(lambda s: loss.objective.repulsion(loss.kernel.joint(s)), spacing),
        "balance": np.array(balance),
        "time": np.array(loss.time_dimensions),
        **_tree(places, masses),
    }


def _spacing(places: Array) -> float:
    """The median distance from a point to the nearest that lies apart from it."""
    sample = places[:: len(places) // _SURVEYED_POINTS + 1]
    gaps = KDTree(places, balanced_tree=False).query(sample, range(2, min(len(places), 8) + 1))[0]
    gaps = np.min(gaps, axis=1, where=gaps > 0, initial=np.inf)
    return float(np.median(gaps[gaps < np.inf])) if (gaps < np.inf).any() else float(np.ptp(places)) or 1.0


def _separates_time(loss: PairLoss) -> bool:
    if not loss.time_dimensions:
        return True
    s, objective = np.geomspace(0.01, 10, 4), loss.objective
    flat, timed = loss.kernel.joint(s), loss.kernel.joint(s, 1.5)
    return np.allclose(objective.attraction(timed), objective.attraction(flat) - 1.5) and np.allclose(
        objective.repulsion(timed), objective.repulsion(flat) * np.exp(1.5), atol=0
    )


def _table(function: Callable[[Any], Any], spacing: float) -> Array:
    """A cubic in s / spacing² between each two knots. Where the function is not finite, it goes straight on."""
    term, unit = Term(function), spacing**2
    with np.errstate(all="ignore"):
        values, slopes = (
            np.broadcast_to(each(KNOTS * unit), KNOTS.shape) for each in (term, term.derivative)
        )
    finite = np.flatnonzero(np.isfinite(values) & np.isfinite(slopes))
    source = finite[np.minimum(np.searchsorted(finite, np.arange(len(KNOTS))), len(finite) - 1)]
    slopes = slopes[source] * unit
    values, widths = values[source] + slopes * (KNOTS - KNOTS[source]), np.diff(KNOTS)
    # Between close knots the difference of two values is mostly rounding, and the slopes say more.
    rise, usual = np.diff(values) / widths, (slopes[:-1] + slopes[1:]) / 2
    rise = np.where(abs(rise - usual) * widths < 1e-12 * (1 + abs(values[1:])), usual, rise)
    square, cube = (3 * rise - 2 * slopes[:-1] - slopes[1:]) / widths, 2 * (usual - rise) / widths**2
    return np.column_stack([values[:-1], slopes[:-1], square, cube])


def _tree(places: Array, masses: Array) -> Arrays:
    """Cells, each with its centre of mass, mass, squared radius and spread, and the range of its children."""
    cells, children = _grown(places, masses)
    return {"cells": cells, "children": children}


@jit
def _grown(places: Array, masses: Array) -> tuple[Array, Array]:
    """A cell is cut in the middle of its longest side. A small one has its points for children."""
    count, width = places.shape
    order, spans = np.arange(count), np.zeros((2 * count, 2), np.int64)
    cells, children = np.zeros((2 * count, width + 3)), np.zeros((2 * count, 2), np.int32)
    spans[0, 1], cell, grown = count, 0, 1
    while cell < grown:
        first, last = spans[cell]
        low, high = places[order[first]].copy(), places[order[first]].copy()
        for point in order[first:last]:
            cells[cell, width] += masses[point]
            for axis in range(width):
                cells[cell, axis] += masses[point] * places[point, axis]
                low[axis], high[axis] = (
                    min(low[axis], places[point, axis]),
                    max(high[axis], places[point, axis]),
                )
        for axis in range(width):
            cells[cell, axis] /= cells[cell, width]
        for point in order[first:last]:
            square = 0.0
            for axis in range(width):
                square += (places[point, axis] - cells[cell, axis]) ** 2
            cells[cell, width + 1] = max(cells[cell, width + 1], square)
            cells[cell, width + 2] += square * masses[point] / cells[cell, width]
        longest, cut, children[cell, 0] = np.argmax(high - low), first, grown
        if last - first > _LEAF:
            for position in range(first, last):
                if places[order[position], longest] < (low[longest] + high[longest]) / 2:
                    order[cut], order[position] = order[position], order[cut]
                    cut += 1
        if first < cut < last:
            spans[grown, 0], spans[grown, 1], spans[grown + 1, 0], spans[grown + 1, 1] = first, cut, cut, last
            grown += 2
        elif 1 < last - first <= _LEAF:
            for position in range(first, last):
                spans[grown, 0], spans[grown, 1] = position, position + 1
                grown += 1
        children[cell, 1] = grown
        cell += 1
    return cells[:grown].copy(), children[:grown].copy()
