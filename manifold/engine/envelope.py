"""What it would cost to factorise a sparse symmetric matrix."""

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from manifold.data import Array, Matrix


def envelope(matrix: Matrix) -> Array:
    """Each row's reach to the left of the diagonal in a banded order, which bounds a factor's fill."""
    places = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    leftmost, filled = places.copy(), np.diff(matrix.indptr) > 0
    leftmost[filled] = np.minimum.reduceat(places[matrix.indices], matrix.indptr[:-1][filled])
    return np.maximum(places - leftmost, 0).astype(np.float64)
