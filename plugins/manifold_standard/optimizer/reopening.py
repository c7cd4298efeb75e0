"""Undoing what a strong attraction would do for good.

It shrinks a map onto a point or a line, and draws points with the same neighbours together, until their
differences fall below the rounding of their coordinates. Points that coincide feel the same force for ever.
"""

import numpy as np

from manifold import Array, Problem

_JITTER = 1e-4  # as a share of the map's spread
_LARGEST_JITTER = 3e-3  # in the kernel's units


def reopened(problem: Problem, coordinates: Array, step: int, least_spread: float) -> Array:
    """The map about its centre, at least `least_spread` wide in each direction of space, and slightly shaken."""
    axes = np.array(coordinates.T, np.float64, order="C")  # NumPy is slow along short rows
    axes -= axes.mean(axis=1, keepdims=True)
    space, times = np.split(axes, [len(axes) - problem.time_dimensions])
    variances, directions = np.linalg.eigh(space @ space.T / len(coordinates))
    spreads = np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))
    if 0 < spreads[0] < least_spread:
        space[:] = (directions * np.maximum(1, least_spread / spreads)) @ directions.T @ space
    sizes = np.concatenate([np.full(len(space), spreads[-1]), times.std(axis=1)])
    sizes = np.minimum(_JITTER * np.maximum(sizes, least_spread), _LARGEST_JITTER)
    noise = problem.rng(f"reopening {step}").random(axes.shape, np.float32) - np.float32(0.5)
    axes += np.sqrt(12) * sizes[:, None] * noise
    return np.stack(list(axes), axis=1, dtype=coordinates.dtype)
