"""The length of a straight path under the Fisher metric, from distances to the support alone.

Let e_il = |x_i − x_l|² / 2σ². At the point (1 − t) x_i + t x_j, support row l has the Parzen weight
w_l ∝ exp(−(1 − t) e_il − t e_jl), and it projects on δ = x_j − x_i as σ² (e_il − e_jl) plus a constant. So

    δᵀ J δ = Σ_c p_c (u_c − u)²,

where p_c is class c's share of the weight, u_c its weighted mean of e_il − e_jl, and u the mean over all
classes. The length is the mean of sqrt(δᵀ J δ + flat) over the midpoints t of equal segments.

Neither w nor u_c − u changes when a constant is added to a row of e, so each row comes with a minimum of 0.
The support is sorted by class, and `starts` holds the bounds of the classes.
"""

from itertools import pairwise

import numpy as np

from manifold import Array
from manifold.engine import jit

_LARGEST_EXPONENT = 340.0  # a product of two factors stays clear of the slow subnormal numbers
_LEAST_TOTAL = np.exp(40 - _LARGEST_EXPONENT)
_NEGLIGIBLE = 30.0


def midpoints(segments: int) -> Array:
    return (np.arange(segments) + 0.5) / segments


def all_lengths(first: Array, second: Array, flat: Array, starts: Array, times: Array) -> Array:
    """From each row of `first` to each row of `second`.

    w_l is a factor of i times a factor of j, so each class's sums over l are matrix products.
    """
    lengths, lost = np.zeros(flat.shape), np.zeros(flat.shape, bool)
    for t in times:
        left, right = (np.exp(-np.minimum(e, _LARGEST_EXPONENT)) for e in ((1 - t) * first, t * second))
        left_moment, right_moment = left * first, right * second
        sums = np.zeros((3, flat.size))
        for start, stop in pairwise(starts):
            a, b = left[:, start:stop], right[:, start:stop].T
            products = a @ b, left_moment[:, start:stop] @ b, a @ right_moment[:, start:stop].T
            _add_class(*(product.ravel() for product in products), *sums)
        total, _, spread = sums.reshape(3, *flat.shape)
        lengths += np.sqrt(spread / total + flat)
        lost |= total < _LEAST_TOTAL
    lengths /= len(times)
    # Where a path runs far from the support of both ends, every product underflows.
    rows, columns = np.divmod(np.flatnonzero(lost), flat.shape[1])
    if len(rows):
        lengths[rows, columns] = some_lengths(
            first, second, rows, columns, flat[rows, columns], starts, times
        )
    return lengths


@jit
def _add_class(weights: Array, own: Array, other: Array, totals: Array, means: Array, spreads: Array) -> None:
    """West's update of a weighted mean and sum of squares, which does not cancel as Σ w u² − … would."""
    for pair in range(len(weights)):
        weight = weights[pair]
        gap = (own[pair] - other[pair]) / weight - means[pair]
        share = weight / (totals[pair] + weight)
        spreads[pair] += totals[pair] * share * gap * gap
        means[pair] += share * gap
        totals[pair] += weight


@jit
def some_lengths(
    first: Array, second: Array, rows: Array, columns: Array, flat: Array, starts: Array, times: Array
) -> Array:
    """From `first[rows[p]]` to `second[columns[p]]` for each p, summed directly."""
    lengths = flat * 0.0
    for pair in range(len(rows)):
        own, other = first[rows[pair]], second[columns[pair]]
        for t in times:
            least = np.inf
            for support in range(len(own)):
                exponent = own[support] + t * (other[support] - own[support])
                if exponent < least:
                    least = exponent
            total, mean, spread = 0.0, 0.0, 0.0
            for c in range(len(starts) - 1):
                weight, moment = 0.0, 0.0
                for member in range(np.uint64(starts[c]), np.uint64(starts[c + 1])):
                    excess = own[member] + t * (other[member] - own[member]) - least
                    if excess < _NEGLIGIBLE:
                        term = np.exp(-max(excess, 0.0))
                        weight += term
                        moment += term * (own[member] - other[member])
                if weight > 0:
                    gap, share = moment / weight - mean, weight / (total + weight)
                    spread += total * share * gap * gap
                    mean += share * gap
                    total += weight
            lengths[pair] += np.sqrt((spread / total if total > 0 else 0.0) + flat[pair]) / len(times)
    return lengths
