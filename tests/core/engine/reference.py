"""The engine's sums in plain NumPy, with derivatives by finite differences."""

import numpy as np


def squared_distances(coordinates, time_dimensions):
    offsets = coordinates[:, None] - coordinates[None]
    space = coordinates.shape[1] - time_dimensions
    return offsets, np.square(offsets[..., :space]).sum(axis=2), np.square(offsets[..., space:]).sum(axis=2)


def dense_sums(function, coordinates, time_dimensions=0, weights=1.0):
    """Per point: Σ w f and Σ w ∂f/∂s; and the gradient of the total."""
    offsets, s, tau = squared_distances(coordinates, time_dimensions)
    weights = weights * (1 - np.eye(len(s)))
    s, step = s + np.eye(len(s)), 1e-6
    nudge = step * (s + 0.1)
    by_s = weights * (function(s + nudge, tau) - function(s - nudge, tau)) / (2 * nudge)
    by_tau = weights * (function(s, tau + step) - function(s, tau - step)) / (2 * step)
    slopes = np.stack([by_s] * (offsets.shape[2] - time_dimensions) + [by_tau] * time_dimensions, axis=2)
    return (weights * function(s, tau)).sum(axis=1), by_s.sum(axis=1), 4 * (slopes * offsets).sum(axis=1)


def clustered(count, space, time_dimensions=0, scale=1.0, seed=0):
    """A stand-in for a map: clusters of unequal width, and heavy-tailed times that differ between clusters."""
    rng = np.random.default_rng(seed)
    homes = rng.integers(12, size=count)
    places = 5 * rng.normal(size=(12, space))[homes] + rng.uniform(0.5, 2, 12)[homes, None] * rng.normal(
        size=(count, space)
    )
    times = 0.15 * rng.normal(size=(12, time_dimensions))[homes] + 0.2 * rng.standard_t(
        3, (count, time_dimensions)
    )
    return np.hstack([scale * places, np.clip(times, -1.6, 1.6)])
