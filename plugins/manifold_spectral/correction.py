"""The least constant c that makes dissimilarities Euclidean, so that classical scaling has no negative eigenvalue.

Lingoes (1971) takes √(D² + 2c), which adds c to every eigenvalue. Cailliez (1983) takes D + c.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.linalg import eigh

from manifold import Array

Correction = Literal["lingoes", "cailliez"]

_ROUNDING = 1e-13  # of the Gram matrix's trace
_MOST_ROUNDS = 100


def correct(matrix: Array, correction: Correction, gram_of: Callable[[Array], Array]) -> float:
    """Corrects the dissimilarities in place and returns c. `gram_of` gives −½ H D² H.

    Cailliez's c is the largest at which the Gram matrix is singular. Along its lowest eigenvector v, adding δ gives
    the quadratic λ − δ vᵀDv + δ²/2, whose root cannot pass c. A few such steps replace his 2n × 2n eigenproblem.
    """
    added = 0.0
    for _ in range(_MOST_ROUNDS):
        gram = gram_of(matrix)
        noise = _ROUNDING * np.trace(gram)
        values, vectors = eigh(gram, subset_by_index=(0, 0), overwrite_a=True)
        lowest, vector = float(values[0]), vectors[:, 0]
        if lowest >= -noise:
            break
        if correction == "lingoes":
            np.sqrt(matrix**2 - 2 * lowest, out=matrix)
            np.fill_diagonal(matrix, 0)
            return -lowest
        slope = float(vector @ np.nan_to_num(matrix) @ vector)
        step = slope + np.sqrt(slope**2 - 2 * lowest)
        matrix += step
        np.fill_diagonal(matrix, 0)
        added += float(step)
    return added
