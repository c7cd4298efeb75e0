"""The spectral direction (Vladymyrov and Carreira-Perpiñán, 2012): p = −(4 L⁺ + ε I)⁻¹ g.

4 L⁺, the Laplacian of the attraction, is the part of the Hessian that stays the same from step to step.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Loss, Problem
from manifold_standard.optimizer.curvature import Solver, newton_step
from manifold_standard.optimizer.line_search import LineSearchOptimizer, Move


class SpectralDirection(LineSearchOptimizer):
    """Descent bent by the attraction's curvature, which moves whole clusters at once."""

    needs: ClassVar[tuple[str, ...]] = ("objective.gradient", "objective.curvature")

    ridge: float = Field(
        default=1e-3, ge=1e-12, description="ε, as a share of the curvature's mean diagonal."
    )
    solver: Solver = Field(
        default="auto", description="Auto factorises the curvature unless the factor would fill in."
    )

    def direction(self, problem: Problem, loss: Loss, memory: Arrays) -> Array:
        step = newton_step(problem, loss, memory["gradient"], self.ridge, self.solver)
        return -memory.get("scale", 1.0) * step

    def learn(self, memory: Arrays, direction: Array, move: Move) -> Arrays:
        # The length that would have been best a step ago (Barzilai and Borwein, 1988) avoids a zigzag.
        return {"scale": np.array(memory.get("scale", 1.0) * move.best_length)}
