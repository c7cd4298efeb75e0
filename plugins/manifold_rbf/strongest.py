"""Finding the few Gaussian kernels that matter at a row.

A kernel's exponent at a row is its precision, 1 / 2σ², times their squared distance. Results are two
rows × k arrays, the kernels' indices and their exponents, smallest first and padded with infinity.
"""

import numpy as np

from manifold import Array
from manifold.engine import jit

NEGLIGIBLE = 20.0
"""A kernel whose exponent exceeds the smallest by this has a share under 2e-9, and is left out."""
_TILE = 256


def among(exponents: Array, k: int) -> tuple[Array, Array]:
    """From a full table of exponents."""
    indices = np.argpartition(exponents, k - 1, axis=1)[:, :k]
    kept = np.take_along_axis(exponents, indices, axis=1)
    order = np.lexsort((indices, kept))
    return np.take_along_axis(indices, order, axis=1), np.take_along_axis(kept, order, axis=1)


@jit
def euclidean(rows: Array, centres: Array, norms: Array, precisions: Array, k: int) -> tuple[Array, Array]:
    """Under Euclidean distance, given the centres' squared `norms`.

    A matrix product only rules kernels out, with room for its rounding. The others are measured one by one,
    so no bit of the result depends on the batch or on BLAS.
    """
    count, width = rows.shape
    if not len(centres) == len(norms) == len(precisions):
        raise ValueError("Each centre needs one norm and one precision.")
    indices, exponents = np.zeros((count, k), np.int64), np.full((count, k), np.inf)
    held, own_norms, bounds = np.zeros(count, np.int64), np.zeros(count), np.empty(_TILE)
    for row in range(count):
        for axis in range(width):
            own_norms[row] += rows[row, axis] * rows[row, axis]
    shrink = 1 - 1e-15 * (width + 8)
    for start in range(0, len(centres), _TILE):
        stop = min(start + _TILE, len(centres))
        products = np.dot(rows, centres[start:stop].T)
        tile_norms, tile_precisions = norms[start:stop], precisions[start:stop]
        for row in range(count):
            limit, own, hits = min(exponents[row, 0] + NEGLIGIBLE, exponents[row, k - 1]), own_norms[row], 0
            for j in range(stop - start):
                bounds[j] = (shrink * (own + tile_norms[j]) - 2 * products[row, j]) * tile_precisions[j]
                hits += bounds[j] <= limit
            for j in range(stop - start if hits else 0):
                if bounds[j] > limit:
                    continue
                square, centre = 0.0, np.uint64(start + j)
                for axis in range(width):
                    gap = rows[row, axis] - centres[centre, axis]
                    square += gap * gap
                exponent = square * tile_precisions[j]
                if exponent <= limit and exponent < exponents[row, k - 1]:
                    place = min(held[row], k - 1)
                    while place > 0 and exponents[row, place - 1] > exponent:
                        exponents[row, place] = exponents[row, place - 1]
                        indices[row, place] = indices[row, place - 1]
                        place -= 1
                    exponents[row, place], indices[row, place] = exponent, start + j
                    held[row] += 1
                    limit = min(exponents[row, 0] + NEGLIGIBLE, exponents[row, k - 1])
    return indices, exponents


def shares(exponents: Array) -> Array:
    """softmax(−exponents) along the last axis. A row far from every kernel still has shares that sum to 1."""
    with np.errstate(invalid="ignore"):
        excess = exponents - exponents.min(axis=-1, keepdims=True)
        terms = np.exp(-excess, out=np.zeros(excess.shape), where=excess <= NEGLIGIBLE)
        return terms / terms.sum(axis=-1, keepdims=True)
