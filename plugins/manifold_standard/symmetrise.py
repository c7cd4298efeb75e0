"""From each point's weights on its neighbours to a symmetric matrix that sums to 1."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from manifold import Array, DataError, Matrix, parallel_map, spans

_BLOCK_ENTRIES = 400_000


def symmetrised(directed: Callable[[], tuple[Array, Array]]) -> Matrix:
    """(A + Aᵀ) / its sum, where `directed()` gives A as n × k indices and weights.

    It takes a function so that the only references to those large arrays are here, and can be dropped early.
    """
    indices, weights = directed()
    count, k = indices.shape
    total = 2 * float(weights.sum(dtype=np.float64))
    if total == 0:
        raise DataError("No distance between two different rows is known, so there is nothing to map.")
    weights *= 1 / total
    starts = np.arange(count + 1, dtype=np.int32 if 2 * count * k < 2**31 else np.int64) * k
    # An absent neighbour has weight 0, which the sum drops, and any valid index.
    forward = sparse.csr_array(
        (weights.ravel(), np.maximum(indices, 0, out=indices).ravel(), starts), (count,) * 2
    )
    matrices = [forward, forward.T.tocsr()]
    del indices, weights, forward

    def add(span: slice) -> Matrix:
        ahead, behind = (matrix[span] for matrix in matrices)
        ahead.sort_indices()
        return ahead + behind

    blocks = parallel_map(add, spans(count, _BLOCK_ENTRIES // k))
    matrices.clear()
    result = sparse.vstack(blocks, format="csr")
    result.sum_duplicates()
    return result
