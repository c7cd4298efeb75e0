"""Robust Procrustes: the similarity y = s x R + t that lays one set of points on another.

It minimises the sum of the smaller half of the squared residuals (least trimmed squares), so rows that went
elsewhere do not turn the frame. The scale s is the ratio of the two spreads. The least-squares scale would
shrink a map the more, the less it resembles the other.
"""

from dataclasses import dataclass

import numpy as np

from manifold.data import Array

_ROWS = 5_000
_STARTS = 40
_STEPS = 10
_INLIER = 2.5  # times the median residual


@dataclass(frozen=True, eq=False)
class Similarity:
    """`rotation` may reflect."""

    scale: float
    rotation: Array
    shift: Array

    @classmethod
    def identity(cls, axes: int) -> "Similarity":
        return cls(1.0, np.eye(axes), np.zeros(axes))

    def __call__(self, points: Array) -> Array:
        return self.scale * points @ self.rotation + self.shift


def robust_procrustes(points: Array, targets: Array, space: int) -> Similarity:
    """The first `space` axes turn among themselves, and so do the time-like ones after them."""
    rng = np.random.default_rng(0)
    rows = rng.choice(len(points), min(len(points), _ROWS), replace=False)
    # A heap of equal rows would be a perfect half, and fix no angle.
    points, targets = np.hsplit(np.unique(np.hstack([points[rows], targets[rows]]), axis=0), 2)
    count, fewest = len(points), min(len(points), points.shape[1] + 1)
    half = (count + fewest + 1) // 2

    def fitted(rows: Array) -> Similarity:
        return _procrustes(points[rows], targets[rows], space)

    def residuals(similarity: Similarity) -> Array:
        return np.linalg.norm(similarity(points) - targets, axis=1)

    def trimmed(rows: Array) -> Array:
        """The residuals after fitting these rows, and then again and again the half that fits best."""
        for _ in range(_STEPS):
            found = residuals(fitted(rows))
            rows = np.argpartition(found, half - 1)[:half]
        return found

    starts = [np.arange(count), *(rng.choice(count, fewest, replace=False) for _ in range(_STARTS))]
    best = min(map(trimmed, starts), key=lambda found: np.square(np.sort(found)[:half]).sum())
    return fitted(best <= max(_INLIER * np.median(best), np.sort(best)[half - 1]))


def _procrustes(points: Array, targets: Array, space: int) -> Similarity:
    centre, target_centre = points.mean(axis=0), targets.mean(axis=0)
    points, targets = points - centre, targets - target_centre
    rotation = np.eye(points.shape[1])
    for axes in (slice(space), slice(space, None)):
        if points[:, axes].size:
            left, _, right = np.linalg.svd(points[:, axes].T @ targets[:, axes])
            rotation[axes, axes] = left @ right
    spread, target_spread = np.linalg.norm(points), np.linalg.norm(targets)
    scale = float(target_spread / spread) if spread and target_spread else 1.0
    return Similarity(scale, rotation, target_centre - scale * centre @ rotation)
