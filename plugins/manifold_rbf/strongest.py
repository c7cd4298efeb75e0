"""Finding the few Gaussian kernels that matter at a row.

A kernel's exponent at a row is its precision, 1 / 2σ², times their squared distance. Results are two
rows × k arrays, the kernels' indices and their exponents, smallest first and padded with infinity.
"""

import numpy as np

from manifold import Array, spans
from manifold.engine import jit

NEGLIGIBLE = 20.0
"""A kernel whose exponent exceeds the smallest by this has a share under 2e-9, and is left out."""
_TILE = 512


def among(exponents: Array, k: int) -> tuple[Array, Array]:
    """From a full table of exponents."""
    indices = np.argpartition(exponents, k - 1, axis=1)[:, :k]
    kept = np.take_along_axis(exponents, indices, axis=1)
    order = np.lexsort((indices, kept))
    return np.take_along_axis(indices, order, axis=1), np.take_along_axis(kept, order, axis=1)


def euclidean(rows: Array, centres: Array, norms: Array, precisions: Array, k: int) -> tuple[Array, Array]:
    """Under Euclidean distance, given the centres' squared `norms`.

    A matrix product only rules kernels out, with room for its rounding. The others are measured one by one,
    so no bit of the result depends on the batch or on BLAS.
    """
    if not len(centres) == len(norms) == len(precisions):
        raise ValueError("Each centre needs one norm and one precision.")
    found = np.zeros((len(rows), k), np.int64), np.full((len(rows), k), np.inf)
    shrink, doubled = 1 - 1e-15 * (rows.shape[1] + 8), -2 * rows
    own, held = shrink * np.einsum("ij,ij->i", rows, rows), np.zeros(len(rows), np.int64)
    for tile in spans(len(centres), _TILE):
        products = doubled @ centres[tile].T
        _merge(
            rows,
            own,
            centres[tile],
            shrink * norms[tile],
            precisions[tile],
            products,
            tile.start,
            held,
            *found,
        )
    return found


@jit
def _merge(
    rows: Array, own_norms: Array, centres: Array, norms: Array, precisions: Array, products: Array,
    first: int, held: Array, indices: Array, exponents: Array,
) -> None:  # fmt: skip
    """Insert one tile of centres, numbered from `first`, into each row's sorted list."""
    last = exponents.shape[1] - 1
    for row in range(len(rows)):
        limit, own = min(exponents[row, 0] + NEGLIGIBLE, exponents[row, last]), own_norms[row]
        for j in range(len(centres)):
            if (own + norms[j] + products[row, j]) * precisions[j] > limit:
                continue
            square = 0.0
            for axis in range(rows.shape[1]):
                gap = rows[row, axis] - centres[j, axis]
                square += gap * gap
            exponent = square * precisions[j]
            if exponent <= limit and exponent < exponents[row, last]:
                place = min(held[row], last)
                while place > 0 and exponents[row, place - 1] > exponent:
                    exponents[row, place] = exponents[row, place - 1]
                    indices[row, place] = indices[row, place - 1]
                    place -= 1
                exponents[row, place], indices[row, place] = exponent, first + j
                held[row] += 1
                limit = min(exponents[row, 0] + NEGLIGIBLE, exponents[row, last])


def shares(exponents: Array) -> Array:
    """softmax(−exponents) along the last axis. A row far from every kernel still has shares that sum to 1."""
    with np.errstate(invalid="ignore"):
        excess = exponents - exponents.min(axis=-1, keepdims=True)
        terms = np.exp(-excess, out=np.zeros(excess.shape), where=excess <= NEGLIGIBLE)
        return terms / terms.sum(axis=-1, keepdims=True)
