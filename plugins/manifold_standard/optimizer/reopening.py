"""Undoing what a strong attraction would do for good.

It shrinks a map onto a point or a line, and draws points with the same neighbours together, until their
differences fall below the rounding of their coordinates. Points that coincide feel the same force for ever.
"""

import numpy as np

from manifold import Array, Problem

_JITTER = 1e-4  # as a share of the map's spread
_LARGEST_JITTER = 3e-3  # in the kernel's units
_SAMPLE = 4_096


def reopened(problem: Problem, coordinates: Array, step: int, least_spread: float) -> Array:
    """The map about its centre, at least `least_spread` wide in each direction of space, and slightly shaken."""
    # NumPy is slow along short rows, so each axis is taken by itself.
    sample = np.array(coordinates[:: max(1, len(coordinates) // _SAMPLE)].T, np.float64, order="C")
    centre, space = sample.mean(axis=1), len(sample) - problem.time_dimensions
    sample -= centre[:, None]
    covariance = sample @ sample.T / sample.shape[1]
    variances, directions = np.linalg.eigh(covariance[:space, :space])
    spreads = np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))
    if 0 < spreads[0] < least_spread:
        stretch = np.eye(len(centre))
        stretch[:space, :space] = (directions * np.maximum(1, least_spread / spreads)) @ directions.T
        axes = stretch @ (np.array(coordinates.T, np.float64, order="C") - centre[:, None])
    else:
        axes = np.subtract(coordinates.T, centre[:, None].astype(coordinates.dtype), order="C")
    sizes = np.concatenate([np.full(space, spreads[-1]), np.sqrt(covariance.diagonal()[space:])])
    sizes = np.minimum(_JITTER * np.maximum(sizes, least_spread), _LARGEST_JITTER)
    noise = problem.rng(f"reopening {step}").bit_generator.random_raw(axes.size // 2 + 1).view(np.int32)
    noise = noise[: axes.size].reshape(axes.shape).astype(np.float32)
    noise *= (np.sqrt(12) / 2**32 * sizes[:, None]).astype(np.float32)
    axes += noise
    return np.stack(list(axes), axis=1, dtype=coordinates.dtype)
