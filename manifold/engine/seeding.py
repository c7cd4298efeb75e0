"""Choosing rows that cover a cloud of points."""

import numpy as np
from scipy.spatial.distance import cdist

from manifold.data import Array


def kmeans_plus_plus(points: Array, count: int, rng: np.random.Generator) -> Array:
    """The positions of `count` rows, or of all distinct ones if those are fewer. Remote groups get one too."""
    chosen, squares = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        np.minimum(squares, cdist(points[chosen[-1:]], points, "sqeuclidean")[0], out=squares)
        if not squares.any():
            break
        chosen.append(int(rng.choice(len(points), p=squares / squares.sum())))
    return np.array(chosen)
