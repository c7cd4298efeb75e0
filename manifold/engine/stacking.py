"""A square sparse matrix and blocks of its rows, for work on all threads."""

import numpy as np
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.runtime.threads import parallel_map


def rows_of(matrix: Matrix, rows: slice) -> Matrix:
    """They share the CSR matrix's memory, which SciPy's own slices and constructor would copy."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    block, entries = sparse.csr_array((len(starts) - 1, matrix.shape[1])), slice(starts[0], starts[-1])
    block.data, block.indices, block.indptr = (
        matrix.data[entries],
        matrix.indices[entries],
        starts - starts[0],
    )
    return block


def stacked(blocks: list[tuple[Array, ...]]) -> Matrix:
    """Each block is its rows' lengths, columns and values. The list is emptied on the way, to save memory."""
    starts = np.append(0, np.cumsum(np.concatenate([block[0] for block in blocks])))
    bounds = np.cumsum([0] + [len(block[1]) for block in blocks])
    index = np.int32 if starts[-1] < 2**31 else np.int64
    columns, values = np.empty(starts[-1], index), np.empty(starts[-1], blocks[0][2].dtype)

    def place(turn: int) -> None:
        entries = slice(bounds[turn], bounds[turn + 1])
        (_, columns[entries], values[entries]), blocks[turn] = blocks[turn], ()

    parallel_map(place, range(len(blocks)))
    return sparse.csr_array((values, columns, starts.astype(index)), shape=(len(starts) - 1,) * 2)
