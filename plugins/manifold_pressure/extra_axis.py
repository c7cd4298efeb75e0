"""The objective with an extra axis z for some of the points: E(X, z) + μ Σ z² (Vladymyrov, 2019, eq. 12)."""

from dataclasses import replace

import numpy as np

from manifold import Array, Evaluation, Loss, Matrix, Problem
from manifold.engine import PairLoss


class ExtraAxis(Loss):
    """z is the last space-like column. It counts as 0 for every point that is not `free`; μ is `penalty`."""

    def __init__(self, loss: PairLoss, problem: Problem) -> None:
        self._loss, self._column = loss, problem.dimensions
        self.free, self.penalty = np.zeros(problem.count, bool), 0.0

    def joined(self, coordinates: Array, heights: Array) -> Array:
        return np.insert(coordinates, self._column, heights, axis=1)

    def parted(self, coordinates: Array) -> tuple[Array, Array]:
        heights = np.where(self.free, coordinates[:, self._column], 0.0)
        return np.delete(coordinates, self._column, axis=1), heights

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        """Exaggeration is ignored: at each stage it would undo the map that is being repaired."""
        flat, heights = self.parted(coordinates)
        if not self.free.any():
            found = self._loss.evaluate(flat)
            return replace(found, gradient=self.joined(found.gradient, heights))
        found = self._loss.evaluate(self.joined(flat, heights), value=value)
        upwards = found.gradient[:, self._column]
        upwards[:] = np.where(self.free, upwards + 2 * self.penalty * heights, 0.0)
        if found.value is None:
            return found
        return replace(found, value=found.value + self.penalty * float(np.square(heights).sum()))

    def curvature(self) -> Matrix:
        return self._loss.curvature()

    def extra_curvature(self) -> dict[int, Array]:
        return {self._column: np.where(self.free, 2 * self.penalty, np.inf)}

    def stiffness(self) -> float:
        return self._loss.stiffness() + 2 * self.penalty
