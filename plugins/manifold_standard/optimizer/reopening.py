"""Undoing what a strong attraction would do for good.

It shrinks a map onto a point or a line, and draws points with the same neighbours together, until their
differences fall below the rounding of their coordinates. Points that coincide feel the same force for ever.
"""

from functools import lru_cache

import numpy as np

from manifold import Array, Problem

_JITTER = 1e-4  # as a share of the map's spread
_LARGEST_JITTER = 3e-3  # in the kernel's units
_SAMPLE = 4_096
_WINDOWS = 4_093


def reopened(problem: Problem, coordinates: Array, step: int, least_spread: float) -> Array:
    """The map about its centre, at least `least_spread` wide in each direction of space, and slightly shaken."""
    # NumPy is slow along short rows, so the sample is transposed and the map is flattened.
    sample = np.array(coordinates[:: max(1, len(coordinates) // _SAMPLE)].T, np.float64, order="C")
    centre, space = sample.mean(axis=1), len(sample) - problem.time_dimensions
    sample -= centre[:, None]
    covariance = sample @ sample.T / sample.shape[1]
    variances, directions = np.linalg.eigh(covariance[:space, :space])
    spreads = np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))
    count, dtype = len(coordinates), coordinates.dtype
    if 0 < spreads[0] < least_spread:
        stretch = np.eye(len(centre))
        stretch[:space, :space] = (directions * np.maximum(1, least_spread / spreads)) @ directions.T
        centred = ((coordinates - centre) @ stretch).astype(dtype).ravel()
    else:
        centred = coordinates.ravel() - _repeated(centre.astype(dtype), count)
    sizes = np.concatenate([np.full(space, spreads[-1]), np.sqrt(covariance.diagonal()[space:])])
    sizes = np.minimum(_JITTER * np.maximum(sizes, least_spread), _LARGEST_JITTER)
    shifts = _repeated(sizes.astype(np.float32), count)
    shifts *= _noise(problem.seed, problem.restart, len(shifts))[step % _WINDOWS :][: len(shifts)]
    centred += shifts
    return centred.reshape(coordinates.shape)


def _repeated(row: Array, count: int) -> Array:
    """`np.tile`, but by long runs."""
    return np.tile(np.tile(row, 256), -(-count // 256))[: count * len(row)]


@lru_cache(1)
def _noise(seed: int, restart: int, size: int) -> Array:
    """Uniform with variance 1. Each step reads from another place on, as all threads would wait for a new draw."""
    return np.float32(np.sqrt(12)) * (
        np.random.default_rng([seed, restart]).random(size + _WINDOWS, np.float32) - 0.5
    )
