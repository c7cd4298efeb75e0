"""A random walk: its steps, and how many of them wear away the noise and leave the structure."""

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.special import entr

from manifold import Array, Matrix, parallel_map, spans

_LONGEST = 100
_NEGLIGIBLE = 1e-100  # products of such numbers stay clear of the subnormal range, where arithmetic is slow


def stochastic(matrix: Matrix) -> Matrix:
    """Each row scaled to sum to 1."""
    return sparse.csr_array(sparse.diags_array(1 / matrix.sum(axis=1)) @ matrix)


def knee_time(walk: Matrix) -> int:
    """The entropy of the normalised s^t, for the singular values s, falls fast and then slowly.

    Two straight lines are fitted to it, and the time is the last before the joint that suits them best.
    """
    singular = np.sqrt(np.maximum(eigvalsh((walk.T @ walk).toarray(), overwrite_a=True), 0))
    powers = (singular / singular.max()) ** np.arange(1, _LONGEST + 1)[:, None]
    entropy = entr(powers / powers.sum(axis=1, keepdims=True)).sum(axis=1)
    return min(
        range(1, _LONGEST - 1),
        key=lambda time: _crookedness(entropy[: time + 1]) + _crookedness(entropy[time:]),
    )


def _crookedness(values: Array) -> float:
    """The sum of the absolute residuals of the least-squares line."""
    places, values = np.arange(len(values)) - (len(values) - 1) / 2, values - values.mean()
    return float(np.abs(values - places * (places @ values) / (places @ places)).sum())


def power(matrix: Array, exponent: int) -> Array:
    """By repeated squaring."""
    result = matrix
    for digit in f"{exponent:b}"[1:]:
        result = product(result, result)
        if digit == "1":
            result = product(result, matrix)
        result[result < _NEGLIGIBLE] = 0
    return result


def product(left: Array, right: Array) -> Array:
    """left @ right, on the run's threads."""
    return np.concatenate(parallel_map(lambda span: left[span] @ right, spans(len(left), 256)))
