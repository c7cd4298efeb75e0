"""The test of one border: do fewer links cross it than cross a parallel cut on either side of it?

The nodes of both sides are put in order, by how often a random walk from each ends on the far side. Cutting that
order at every place gives a profile of crossing links. On a sheet the profile is level, and in a cloud it has one
hump. A gap is a valley at the border. With v the links that cross in the valley, p those at the lower of the two
peaks beside it, and r the height of the least concave roof over the profile, the border is a gap if

    √(2 min(p, 0.75 r)) − √(2 v)  >  0.95 √log(2 V / p)

The left side counts standard deviations, as the root of a count has one of ½. V is the weight of all links on the
lighter side, so the right side grows with the number of places at which chance could have made a valley. On curves
and flat sheets, where chance leaves the widest holes, the 0.95 rises to 1.1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression

from manifold import Array, Matrix
from manifold_groups.loops import among, profile, shared_neighbours, walked
from manifold_groups.pieces import members_of

_HIGHEST_VALLEY = 0.75
_EVIDENCE = 0.95
_FLAT_EVIDENCE = 1.1
# The number of links that come and go together where the data begins to be flat, and where it is.
_FLAT_UNITS = 6.8, 8.0
_FEWEST_STEPS, _MOST_STEPS, _MOST_COARSE_STEPS = 3, 20, 1_000
_UNREACHED = 1e-10


@dataclass(frozen=True)
class Border:
    strength: float
    """1 − v / r: 0 if the border is like any other cut, and 1 if no link crosses it."""
    is_gap: bool


class Borders:
    """Measures the borders between sets of a graph's pieces. `points` are the nodes' places in the map."""

    def __init__(self, graph: Matrix, pieces: Array, points: Array, rng: np.random.Generator) -> None:
        belongs = sparse.csr_array((np.ones(len(pieces), np.float32), pieces, np.arange(len(pieces) + 1)))
        self.coarse = sparse.csr_array(belongs.T.tocsr() @ (graph @ belongs))
        """The weight of the links between each two pieces."""
        self.pieces = pieces
        self._places = np.full(graph.shape[0], -1, np.int32)
        # Numbered piece by piece, linked nodes lie close in memory.
        order = np.concatenate([_lengthwise(nodes, points) for nodes in members_of(pieces)])
        starts, others, weights = among(*_arrays(graph), order, self._places)
        self._fine, self._coarse = (
            (starts.view(np.int64), others.view(np.int32), weights),
            _arrays(self.coarse),
        )
        self._sizes = np.bincount(pieces)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        # Links that close triangles come and go together, so they count for less than their number.
        shared = shared_neighbours(*_arrays(graph), rng.permutation(graph.shape[0])[:2_000])
        by_chance = float(np.mean(graph.sum(axis=1))) ** 2 / graph.shape[0]
        self._unit = 1 + max(0.0, shared - by_chance)
        self._evidence = float(np.interp(self._unit, _FLAT_UNITS, (_EVIDENCE, _FLAT_EVIDENCE)))

    def between(self, one: list[int], other: list[int], crossing: float, volume: float) -> Border:
        """`crossing` is the weight of the links across the border, and `volume` of all on its lighter side."""
        pieces = np.array(one + other)
        sizes = self._sizes[pieces]
        nodes = np.arange(sizes.sum()) + np.repeat(self._firsts[pieces] + sizes - np.cumsum(sizes), sizes)
        beyond = (np.arange(len(pieces)) >= len(one)).astype(np.float64)
        graph, border = among(*self._fine, nodes, self._places), int(sizes[: len(one)].sum())
        # Long enough to smooth the border that the map chose, and short enough to remember where it is.
        steps = int(volume / crossing)
        side = walked(*graph, np.repeat(beyond, sizes), min(max(steps, _FEWEST_STEPS), _MOST_STEPS))
        order = np.argsort(side, kind="stable")
        cuts = profile(*graph, order)
        # Nodes that no walk has reached are in no order, and a cut among them would be needlessly rough.
        first, last = np.searchsorted(side[order], [_UNREACHED, 1 - _UNREACHED])
        cuts[:first] = cuts[last + 1 :] = 0
        slack = min(border, len(nodes) - border) // 3
        near = slice(max(border - slack, first), min(border + slack, last) + 1)
        found = deepest_valley(cuts / self._unit, near, volume / self._unit, self._evidence)
        if not found.is_gap:
            return found
        # A rough order makes false peaks. A walk among whole pieces gets much farther, and gives two more orders.
        coarse = among(*self._coarse, pieces, self._places)
        side = np.repeat(walked(*coarse, beyond, min(steps, _MOST_COARSE_STEPS)), sizes)
        for values in (side, walked(*graph, side, _FEWEST_STEPS)):
            np.minimum(cuts, profile(*graph, np.argsort(values, kind="stable")), out=cuts)
        return deepest_valley(cuts / self._unit, near, volume / self._unit, self._evidence)


def deepest_valley(cuts: Array, near: slice, volume: float, evidence: float = _EVIDENCE) -> Border:
    """The formula above, for a profile that starts and ends at 0, at the best of the places `near` the border."""
    cuts = np.maximum(cuts, 1e-9)  # against rounding
    valleys = cuts[near]
    if not len(valleys):
        return Border(0.0, False)
    peaks = np.minimum(np.maximum.accumulate(cuts), np.maximum.accumulate(cuts[::-1])[::-1])[near]
    slopes = isotonic_regression(np.diff(cuts), increasing=False).x
    roofs = np.maximum(np.append(0, np.cumsum(slopes))[near], valleys)
    depths = np.sqrt(2 * np.minimum(peaks, _HIGHEST_VALLEY * roofs)) - np.sqrt(2 * valleys)
    best = np.argmax(depths)
    needed = evidence * np.sqrt(max(1, np.log(2 * volume / peaks[best])))
    return Border(float(1 - valleys[best] / roofs[best]), bool(depths[best] > needed))


def _lengthwise(nodes: Array, points: Array) -> Array:
    """In order of their distance in the map from the outermost of them."""
    own = points[nodes]
    end = own[np.argmax(((own - own.mean(axis=0)) ** 2).sum(axis=1))]
    return nodes[np.argsort(((own - end) ** 2).sum(axis=1), kind="stable")]


def _arrays(graph: Matrix) -> tuple[Array, Array, Array]:
    """In fixed types, so that each loop is compiled once."""
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False), graph.data
