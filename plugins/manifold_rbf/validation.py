"""Choosing the width of the normalised Gaussian mapping by leaving out one training row at a time.

Kernels are local, so each row is predicted by a mapping fitted to its neighbours alone. The cost then does
not grow with the training set.
"""

import numpy as np

from manifold import Array, parallel_map
from manifold_rbf.strongest import shares

WIDTHS = (0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8, 1.1, 1.6)


def misplacement(squares: Array, scales: Array, places: Array, ridge: float) -> Array:
    """For each of `WIDTHS`, the distance by which each left-out row misses its place.

    Each patch is a left-out row followed by its neighbours. `squares` holds the squared distances within each
    patch, `scales` the lengths that a width multiplies, and `places` the coordinates.
    """
    known, identity = places[:, 1:], np.eye(places.shape[1] - 1)

    def errors(width: float) -> Array:
        basis = shares(squares[:, :, 1:] / (2 * (width * scales[:, None, 1:]) ** 2))
        left_out, inner = basis[:, :1], basis[:, 1:]
        gram = inner.mT @ inner + max(ridge, 1e-12) * identity
        weights = known + np.linalg.solve(gram, inner.mT @ (known - inner @ known))
        return np.linalg.norm((left_out @ weights)[:, 0] - places[:, 0], axis=1)

    return np.array(parallel_map(errors, WIDTHS))


def best_width(errors: Array) -> float:
    """The width with the least geometric mean error.

    A mean of squares would be ruled by the few rows that land in another cluster, and would favour wide
    kernels that drop such rows into the empty space between clusters.
    """
    floor = 0.01 * np.median(errors) or 1.0
    return WIDTHS[int(np.argmin(np.log(errors + floor).mean(axis=1)))]
