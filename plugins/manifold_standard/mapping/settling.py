"""Minimising a frozen map's field for each new point alone, by BFGS from the best of its neighbours' places.

Distant points repel as cells. The list of cells is held while a point descends, which keeps its field smooth.
"""

import numpy as np

from manifold import Array, Arrays, Matrix
from manifold.engine import jit

_OFFSET = 2.0**-24
_STEP_BITS = 48  # a table has a knot wherever the bits of s + offset above these change: 16 to an octave
_FIRST = int(np.array(_OFFSET).view(np.int64)) >> _STEP_BITS
KNOTS = ((_FIRST + np.arange(16 * 96 + 1)) << _STEP_BITS).view(np.float64) - _OFFSET
"""Squared distances, in squared spacings of the map."""

_ANGLE = 0.4
_MOST_CELLS = 512
_STEPS = 40
_ROUNDS = 4
_SETTLED = 0.02  # of the spacing


def settled(field: Arrays, links: Matrix, tries: int, exaggeration: float) -> Array:
    """`links` is CSR, with each new point's weights on the old ones. A point with none goes to their middle.

    The places of its `tries` strongest links are tried as a start.
    """
    places, spacing = field["places"], float(field["spacing"])
    if links.shape[1] != len(places) or field["cells"].shape[1] != places.shape[1] + 3:
        raise ValueError("The links and the cells must be those of the map's points.")
    found = np.empty((links.shape[0], places.shape[1]))
    if (alone := np.diff(links.indptr) == 0).any():
        found[alone] = places.mean(axis=0)
    _settle(
        links.indptr.astype(np.int64), links.indices.astype(np.int64), links.data.astype(np.float64), places,
        field["cells"], field["children"], field["attraction"], field["repulsion"],
        float(field["balance"]) / exaggeration, int(field["time"]), spacing, tries, found,
    )  # fmt: skip
    return found


@jit
def _sum(
    y: Array, sources: Array, count: int, table: Array, time: int, repels: bool, unit: float, work: Array,
    gradient: Array,
) -> tuple[float, float]:  # fmt: skip
    """Σ weight × f(s), and its slope by s. The gradient is added to `gradient`.

    The rows of `sources` are the axes, then the weights, then what is added to each s.
    """
    width = len(y)
    squares, times, slopes, weights = work[0], work[1], work[2], sources[width]
    for j in range(count):
        squares[j], times[j] = sources[width + 1, j], 0.0
    for axis in range(width):
        here, there, into = y[axis], sources[axis], squares if axis < width - time else times
        for j in range(count):
            into[j] += (here - there[j]) ** 2
    total, slope = 0.0, 0.0
    for j in range(count):
        s = squares[j] * unit
        s = s if s < KNOTS[-2] else KNOTS[-2]
        knot = (np.float64(s + _OFFSET).view(np.int64) >> _STEP_BITS) - _FIRST
        t, weight = s - KNOTS[knot], weights[j]
        value = table[knot, 0] + t * (table[knot, 1] + t * (table[knot, 2] + t * table[knot, 3]))
        if time and repels:
            weight *= np.exp(times[j])
            times[j] = weight * value
        elif time:
            value, times[j] = value - times[j], -weight
        slopes[j] = weight * unit * (table[knot, 1] + t * (2 * table[knot, 2] + 3 * t * table[knot, 3]))
        total += weight * value
        slope += slopes[j]
    for axis in range(width):
        here, there, factors, force = y[axis], sources[axis], slopes if axis < width - time else times, 0.0
        for j in range(count):
            force += factors[j] * (here - there[j])
        gradient[axis] += 2 * force
    return total, slope


@jit
def _gather(y: Array, cells: Array, children: Array, angle: float, queue: Array, sources: Array) -> int:
    """Fill `sources` with cells that cover the map, opened coarsest first while there is room, and count them."""
    width = len(y)
    # In many axes a cell's points lie further off than its centre does.
    blur, room = max(0.0, 1 - 4 / width), sources.shape[1]
    queue[0], head, tail, count = 0, 0, 1, 0
    while head < tail:
        cell, square = queue[head], 0.0
        head += 1
        for axis in range(width):
            square += (y[axis] - cells[cell, axis]) ** 2
        first, last = children[cell, 0], children[cell, 1]
        fits = count + tail - head + last - first <= room and tail + last - first <= len(queue)
        if first < last and fits and cells[cell, width + 1] >= angle * angle * square:
            for child in range(first, last):
                queue[tail] = child
                tail += 1
            continue
        if first < last and not fits and angle > 0 and angle < 1:
            return -1
        for axis in range(width + 1):
            sources[axis, count] = cells[cell, axis]
        sources[width + 1, count] = blur * cells[cell, width + 2]
        count += 1
    return count


@jit
def _settle(
    starts: Array, indices: Array, weights: Array, places: Array, cells: Array, children: Array,
    attraction: Array, repulsion: Array, balance: float, time: int, spacing: float, tries: int, found: Array,
) -> None:  # fmt: skip
    width, unit, most = places.shape[1], 1 / spacing**2, max(1, np.max(starts[1:] - starts[:-1]))
    room = len(places) if time else _MOST_CELLS  # time makes distant points matter, so each is summed
    near, apart = np.zeros((width + 2, most)), np.zeros((width + 2, room))
    work, queue = np.empty((3, max(most, room))), np.empty(2 * room, np.int64)
    y, trial, step, turned = np.empty(width), np.empty(width), np.empty(width), np.empty(width)
    gradient, following, centre = np.empty(width), np.empty(width), np.empty(width)
    inverse = np.empty((width, width))
    for row in range(len(found)):
        first, links, count = starts[row], starts[row + 1] - starts[row], 0
        if not links:
            continue
        for j in range(links):
            near[width, j] = weights[first + j]
            for axis in range(width):
                near[axis, j] = places[indices[first + j], axis]
        lowest = np.inf
        for rank, j in enumerate(np.argsort(-near[width, :links], kind="mergesort")[:tries]):
            for axis in range(width):
                # A little beside the neighbour, where its repulsion has no direction.
                trial[axis] = near[axis, j] + 0.05 * spacing * np.cos(1.0 + axis + j) * (axis < width - time)
            value = _sum(trial, near, links, attraction, 0, False, unit, work, gradient)[0]
            if value < lowest or not rank:
                lowest, y[:] = value, trial
        for _ in range(_ROUNDS):
            angle, count, centre[:] = 0.0 if time else _ANGLE, -1, y
            while count < 0:
                count, angle = _gather(y, cells, children, angle, queue, apart), 1.4 * angle
            apart[width, :count] *= balance
            gradient[:] = 0
            value, pull = _sum(y, near, links, attraction, time, False, unit, work, gradient)
            value += _sum(y, apart, count, repulsion, time, True, unit, work, gradient)[0]
            inverse[:] = 0
            for axis in range(width):
                inverse[axis, axis] = 0.5 / pull if pull > 0 else spacing**2
            for _ in range(_STEPS):
                length, descent, lower = 0.0, 0.0, np.inf
                for axis in range(width):
                    step[axis] = 0
                    for other in range(width):
                        step[axis] -= inverse[axis, other] * gradient[other]
                    length += step[axis] ** 2
                    descent += step[axis] * gradient[axis]
                share = 1.0
                for _ in range(20):
                    for axis in range(width):
                        trial[axis], following[axis] = y[axis] + share * step[axis], 0
                    lower = _sum(trial, near, links, attraction, time, False, unit, work, following)[0]
                    lower += _sum(trial, apart, count, repulsion, time, True, unit, work, following)[0]
                    if lower <= value + 0.1 * share * descent:
                        break
                    share *= 0.3
                if not lower < value:
                    break
                bend, swing = 0.0, 0.0
                for axis in range(width):
                    turned[axis] = 0
                    for other in range(width):
                        turned[axis] += inverse[axis, other] * (following[other] - gradient[other])
                    bend += share * step[axis] * (following[axis] - gradient[axis])
                    swing += turned[axis] * (following[axis] - gradient[axis])
                for axis in range(width):
                    for other in range(width):
                        if bend > 0:
                            along = (1 + swing / bend) * share * step[axis] * step[other]
                            across = turned[axis] * step[other] + step[axis] * turned[other]
                            inverse[axis, other] += share * (along - across) / bend
                        else:  # on a ridge, where longer steps are safe
                            inverse[axis, other] *= 2
                    y[axis], gradient[axis] = trial[axis], following[axis]
                value = lower
                if bend > 0 and length * unit < _SETTLED**2:
                    break
            moved = 0.0
            for axis in range(width):
                moved += (y[axis] - centre[axis]) ** 2
            if time or moved * unit < 4:
                break
        found[row] = y
