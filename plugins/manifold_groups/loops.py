"""The compiled loops of the border test. A graph is the three arrays of CSR: `starts`, `others` and `weights`."""

import numpy as np

from manifold import Array
from manifold.engine import jit


@jit
def shared_neighbours(starts: Array, others: Array, weights: Array, sample: Array) -> float:
    """The mean weight of the two-step paths beside a link of these nodes."""
    held, shared, total = np.zeros(len(starts) - 1), 0.0, 1e-300
    for node in sample:
        first, last = starts[node], starts[node + 1]
        for link in range(first, last):
            held[others[link]] = weights[link]
        for link in range(first, last, 1 + (last - first) // 30):
            total += weights[link]
            for onward in range(starts[others[link]], starts[others[link] + 1]):
                shared += weights[link] * weights[onward] * held[others[onward]]
        for link in range(first, last):
            held[others[link]] = 0
    return shared / total


@jit
def among(
    starts: Array, others: Array, weights: Array, nodes: Array, places: Array
) -> tuple[Array, Array, Array]:
    """The graph among these nodes. `places` is scratch space, all −1."""
    room, filled = 1, 0
    for place in range(len(nodes)):
        places[nodes[place]] = place
        room += starts[nodes[place] + 1] - starts[nodes[place]]
    bounds, ends, kept = (
        np.empty(len(nodes) + 1, np.uint64),
        np.empty(room, np.uint32),
        np.empty(room, np.float32),
    )
    bounds[0] = 0
    for place in range(len(nodes)):
        # Unsigned positions spare numba its test for negative ones.
        for link in range(np.uint64(starts[nodes[place]]), np.uint64(starts[nodes[place] + 1])):
            end = places[np.uint32(others[link])]
            ends[np.uint64(filled)], kept[np.uint64(filled)] = end, weights[link]
            filled += end >= 0
        bounds[place + 1] = filled
    for node in nodes:
        places[node] = -1
    return bounds, ends, kept


@jit
def walked(starts: Array, others: Array, weights: Array, side: Array, steps: int) -> Array:
    """The mean of `side` at the end of a walk from each node. The walk may rest, or it would swing on a grid."""
    side, following = side.copy(), np.empty(len(side))
    for _ in range(steps):
        for node in range(len(side)):
            total, degree = 0.0, 0.0
            for link in range(starts[node], starts[node + 1]):
                total += weights[link] * side[others[link]]
                degree += weights[link]
            following[node] = 0.2 * side[node] + 0.8 * total / degree if degree else side[node]
        side, following = following, side
    return side


@jit
def profile(starts: Array, others: Array, weights: Array, order: Array) -> Array:
    """[m]: the weight of the links between the first m nodes of the order and the rest."""
    cuts, passed = np.zeros(len(order) + 1), np.zeros(len(order))
    for place in range(len(order)):
        node, change = order[place], 0.0
        for link in range(starts[node], starts[node + 1]):
            change += weights[link] * (1 - passed[others[link]])
        cuts[place + 1], passed[node] = cuts[place] + change, 2
    return cuts
