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
    entries = [weights.ravel(), np.maximum(indices, 0, out=indices).ravel()]

    def rows_only(rows: slice) -> Matrix:
        first, last = starts[rows.start], starts[rows.stop]
        kept = [array[first:last] for array in entries]
        return sparse.csr_array((*kept, np.clip(starts, first, last) - first), (count, count))

    # Transposing is serial, so it is done in two halves.
    halves = parallel_map(lambda rows: rows_only(rows).T.tocsr(), spans(count, (count + 1) // 2))
    matrices = [rows_only(slice(0, count)), *halves]
    entries.clear()
    del indices, weights, halves

    def add(span: slice) -> Matrix:
        ahead, *behind = (matrix[span] for matrix in matrices)
        ahead.sort_indices()
        return sum(behind, ahead)

    blocks = parallel_map(add, spans(count, _BLOCK_ENTRIES // k))
    matrices.clear()
    result = sparse.vstack(blocks, format="csr")
    result.has_canonical_format = True
    return result
