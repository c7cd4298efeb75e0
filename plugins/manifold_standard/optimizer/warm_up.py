"""The first steps of a line search from a collapsed start: an exaggeration that falls to 1 in stages.

It is a short homotopy. Under a strong attraction the map follows the Laplacian eigenmap, so loops and
clusters sort themselves out before the repulsion can freeze them in a tangle.
"""

from dataclasses import replace

from manifold import Array, Evaluation, Loss, Problem

STEPS = 60
EXAGGERATION = 1_000.0
TETHER = 1e-3  # as a share of the attraction's stiffness
LEAST_SPREAD = 0.1
_STAGE_STEPS = 3  # each stage costs one more gradient
_COLLAPSED = 0.01


def has_forces(problem: Problem) -> bool:
    """Whether the objective has an attraction to exaggerate."""
    return problem.objective is not None and "forces" in problem.objective.offers


def is_collapsed(coordinates: Array) -> bool:
    """Whether the points are too close together for a kernel to tell them apart, as in a computed start."""
    return bool(coordinates.std(axis=0).max() < _COLLAPSED)


def exaggeration_at(done: int, first: float, max_steps: int) -> float:
    """The factor on the attraction after `done` steps. At least half of the steps are left without one."""
    steps = min(STEPS, max_steps // 2)
    return float(first ** (1 - (done - done % _STAGE_STEPS) / steps)) if done < steps else 1.0


class Exaggerated(Loss):
    """The true value, and the gradient of attraction + (repulsion + tether × Σ |y − mean|² / 2) / factor.

    Without the tether, L-BFGS sends the parts of a disconnected graph ever farther off, and none comes back.
    """

    def __init__(self, loss: Loss, factor: float, tether: float) -> None:
        self._loss, self._factor, self._tether = loss, factor, tether

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        found = self._loss.evaluate(coordinates, exaggeration=exaggeration * self._factor, value=value)
        gradient = found.gradient + self._tether * (coordinates - coordinates.mean(axis=0))
        return replace(found, gradient=(gradient / self._factor).astype(found.gradient.dtype))
