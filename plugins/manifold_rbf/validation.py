"""Choosing the width of the normalised Gaussian mapping by leaving out one training row at a time.

A width is judged as a map is: by the share of a left-out row's neighbours that it lands among. The distance
from its own place would be a worse guide, as that favours wide kernels, which drop a row that lies between two
clusters into the empty space between them. No label is used.

Kernels are local, so each row is predicted by a mapping fitted to its neighbours alone.
"""

import numpy as np
from scipy.spatial import KDTree

from manifold import Array, parallel_map
from manifold_rbf.strongest import shares

WIDTHS = (0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8, 1.1, 1.6)
_NEIGHBOURS = 10
_INDIFFERENCE = 0.01


def best_width(patches: Array, squares: Array, scales: Array, places: Array, ridge: float) -> float:
    """The widest, and so the smoothest, of the widths that keep about as many neighbours as the best.

    Each row of `patches` is a left-out row followed by its neighbours, nearest first, and `squares` holds the
    squared distances within each patch. `scales`, the lengths that a width multiplies, and the coordinates
    `places` cover all rows.
    """
    tree, k = KDTree(places), max(1, min(_NEIGHBOURS, patches.shape[1] - 1, len(places) // 3))

    def score(width: float) -> float:
        landed = predictions(squares, width * scales[patches], places[patches], ridge)
        found = tree.query(landed, k + 1)[1]
        others = np.argsort(found == patches[:, :1], axis=1, kind="stable")[:, :k]
        return _kept(patches[:, 1 : k + 1], np.take_along_axis(found, others, axis=1))

    scores = np.array(parallel_map(score, WIDTHS))
    return WIDTHS[np.flatnonzero(scores >= scores.max() - _INDIFFERENCE)[-1]]


def predictions(squares: Array, sigmas: Array, places: Array, ridge: float) -> Array:
    """Where the first row of each patch lands under a mapping fitted to the others."""
    known, identity = places[:, 1:], np.eye(places.shape[1] - 1)
    basis = shares(squares[:, :, 1:] / (2 * sigmas[:, None, 1:] ** 2))
    left_out, inner = basis[:, :1], basis[:, 1:]
    gram = inner.mT @ inner + max(ridge, 1e-12) * identity
    weights = known + np.linalg.solve(gram, inner.mT @ (known - inner @ known))
    return (left_out @ weights)[:, 0]


def _kept(in_data: Array, in_map: Array) -> float:
    """The mean of Q_NX(k) up to the length of these lists, with weights 1 / k as in the area under R_NX."""
    matches = (in_data[:, :, None] == in_map[:, None, :]).mean(axis=0)
    within = matches.cumsum(axis=0).cumsum(axis=1).diagonal()
    sizes = np.arange(1, len(within) + 1)
    return float(np.average(within / sizes, weights=1 / sizes))
