"""Data in pieces: finding those that no known distance links, and setting their maps side by side."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold.data import Array
from manifold.data.distances import Distances
from manifold.runtime.threads import spans

_BLOCK_ENTRIES = 500_000


def pieces_of(distances: Distances) -> Array:
    """A label from 0 for each point. Two points share one if a chain of known distances links them."""
    labels = np.arange(distances.count)
    for span in spans(len(labels), min(64, _BLOCK_ENTRIES // len(labels))):
        known = np.isfinite(distances.rows(np.arange(span.start, span.stop)))
        heads, tails = np.nonzero(known & (labels[span, None] != labels))
        if len(heads):
            ends = labels[span][heads].astype(np.int32), labels[tails].astype(np.int32)
            links = sparse.coo_array((np.ones(len(heads)), ends), (labels.max() + 1,) * 2)
            labels = connected_components(links, directed=False)[1][labels]
        if not labels.any():
            break
    return labels


def members(labels: Array) -> list[Array]:
    """The rows of each piece, in the order of the labels."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def side_by_side(coordinates: Array, labels: Array, radii: Array | None = None) -> Array:
    """The map with each piece moved, and no more than moved, into a square of its own, largest first.

    `radii` say how far from its mean each piece may yet spread, if it is still to be optimised.
    """
    sizes, plane = np.bincount(labels), min(2, coordinates.shape[1])
    means = np.column_stack([np.bincount(labels, axis) for axis in coordinates.T]) / sizes[:, None]
    packed = coordinates - means[labels]
    reach = np.zeros(len(sizes)) if radii is None else np.array(radii, np.float64)
    np.maximum.at(reach, labels, np.abs(packed[:, :plane]).max(axis=1))
    spread = reach > 1e-9 * reach.max()
    reach[~spread] = reach[spread].min() if spread.any() else 1.0  # a lone point needs room too
    # The border is about the distance to the tenth neighbour, so that a point's nearest are of its own piece.
    sides = 2 * reach * (1 + np.minimum(1.5, 4 / np.sqrt(sizes)))
    packed[:, :plane] += _shelved(sides, 1.3 * np.linalg.norm(sides) if plane > 1 else np.inf)[labels, :plane]
    return packed - packed.mean(axis=0)


def _shelved(sides: Array, width: float) -> Array:
    """The centres of squares that fill shelves of this width."""
    centres = np.empty((len(sides), 2))
    left = top = height = 0.0
    for piece in np.argsort(-sides, kind="stable"):
        side = sides[piece]
        if left + side > width:
            left, top, height = 0.0, top + height, 0.0
        centres[piece] = left + side / 2, top + side / 2
        left, height = left + side, max(height, side)
    return centres
