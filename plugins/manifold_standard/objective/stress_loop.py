"""The loop behind stress.

Every pair has a target of its own, so nothing is sparse and no tree applies. Walking one triangle of a dense
matrix visits each pair once and needs no indices, unlike the engine's `EdgeSum`.
"""

from itertools import pairwise

import numpy as np

from manifold import Array, parallel_map
from manifold.engine import jit

_PAIRS_PER_TASK = 120_000
_MOST_TASKS = 64
_TILE = 64


def stress_sums(
    coordinates: Array, targets: Array, factors: Array | None, power: int, floors: tuple[float, float]
) -> tuple[float, Array]:
    """Σ_{i<j} factor (D − d)² / D^power over the known D, and its gradient.

    `targets` may have fewer columns than rows, and j then stops at the last.
    In the divisor, a positive D is at least `floors[0]`, and `floors[1]` stands in for 0.
    """
    axes = np.array(coordinates.T, np.float64, order="C")
    pairs = np.cumsum(np.minimum(np.arange(len(targets)), targets.shape[1]))
    tasks = min(_MOST_TASKS, max(1, int(pairs[-1]) // _PAIRS_PER_TASK))
    cuts = [*np.searchsorted(pairs, pairs[-1] * np.arange(tasks) / tasks).tolist(), len(targets)]

    def band(rows: tuple[int, int]) -> tuple[float, Array]:
        gradient = np.zeros((len(axes), rows[1]))
        return _band(axes, targets, factors, power, floors, *rows, gradient), gradient

    value, gradient = 0.0, np.zeros_like(axes)
    for partial_value, partial_gradient in parallel_map(band, list(pairwise(cuts))):
        value += partial_value
        gradient[:, : partial_gradient.shape[1]] += partial_gradient
    return value, np.ascontiguousarray(gradient.T)


@jit
def _band(
    axes: Array, targets: Array, factors: Array | None, power: int, floors: tuple[float, float],
    first: int, last: int, gradient: Array,
) -> float:  # fmt: skip
    """The pairs j < i for i from `first` to `last`, in passes along a row that each vectorise."""
    scratch = np.empty(min(last, targets.shape[1]))
    constant, linear, square = 1.0 * (power == 0), 1.0 * (power == 1), 1.0 * (power == 2)
    (floor, for_zero), value = floors, 0.0
    for i in range(first, last):
        partners = min(i, targets.shape[1])
        for j in range(partners):
            scratch[j] = 1e-200  # keeps the quotient finite where two points coincide
        for axis in range(len(axes)):
            others, own = axes[axis], axes[axis, i]
            for j in range(partners):
                scratch[j] += (own - others[j]) ** 2
        row = targets[i]
        for j in range(partners):
            distance, target = np.sqrt(scratch[j]), row[j]
            length = target if target > floor else floor if target > 0 else for_zero
            misfit = distance - target if target >= 0 else 0.0
            coefficient = misfit / (distance * (constant + length * (linear + length * square)))
            if factors is not None:
                coefficient *= factors[i, j]
            value += coefficient * distance * misfit
            scratch[j] = 2 * coefficient
        for axis in range(len(axes)):
            others, own, forces = axes[axis], axes[axis, i], gradient[axis]
            total = 0.0
            for j in range(partners):
                force = scratch[j] * (own - others[j])
                total += force
                forces[j] -= force
            forces[i] += total
    return value


@jit
def symmetrise(matrix: Array) -> None:
    """In place: the mean of the two directions, or the one that is finite, or else NaN."""
    for top in range(0, len(matrix), _TILE):
        for left in range(0, top + 1, _TILE):
            for i in range(top, min(top + _TILE, len(matrix))):
                for j in range(left, min(left + _TILE, i)):
                    one, other = matrix[i, j], matrix[j, i]
                    if not np.isfinite(one):
                        one = other if np.isfinite(other) else np.nan
                    elif np.isfinite(other):
                        one = (one + other) / 2
                    matrix[i, j] = matrix[j, i] = one
