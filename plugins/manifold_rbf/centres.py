"""Which rows are distinct, and so may be the centres of a mapping."""

import numpy as np

from manifold import Array


def distinct(rows: Array) -> tuple[Array, Array]:
    """The position of each distinct row's first copy, in order, and for every row its place in that list."""
    plain = np.ascontiguousarray(rows + 0.0)  # the sum turns −0 into 0
    keys = plain.view(np.dtype((np.void, plain.strides[0]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    ordered = np.sort(first)
    return ordered, np.searchsorted(ordered, first)[inverse]
