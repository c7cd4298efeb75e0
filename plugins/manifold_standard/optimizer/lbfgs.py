"""Limited-memory BFGS (Liu and Nocedal, 1989): the inverse Hessian from the last few steps.

Each step s and its change of gradient y correct a first guess γ H₀, with γ = s·y / y·H₀y from the latest.
H₀ is the inverse of the objective's curvature, as in the spectral direction, or else the identity.
"""

from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Loss, Problem, SpecError
from manifold_standard.optimizer.curvature import newton_step
from manifold_standard.optimizer.line_search import LineSearchOptimizer, Move

RIDGE = 1e-3


class LBFGS(LineSearchOptimizer):
    """A quasi-Newton method for any objective with a gradient. It builds on the curvature if there is one."""

    history: int = Field(default=10, ge=1, le=1_000, description="How many past steps shape the next one.")
    precondition: bool | None = Field(
        default=None, description="Start from the objective's curvature; by default, if it offers one."
    )

    def resolve(self, problem: Problem) -> Self:
        offered = problem.objective is not None and "curvature" in problem.objective.offers
        if self.precondition and not offered:
            raise SpecError(
                f"The {problem.objective} offers no curvature. Remove `precondition`.", ("precondition",)
            )
        return (
            super()
            .resolve(problem)
            .replace(precondition=offered if self.precondition is None else self.precondition)
        )

    def direction(self, problem: Problem, loss: Loss, memory: Arrays) -> Array:
        preconditioned = self.resolve(problem).precondition

        def first_guess(vector: Array) -> Array:
            return newton_step(problem, loss, vector, RIDGE, "auto") if preconditioned else vector

        learned, heading = int(memory.get("learned", 0)), -memory["gradient"]
        if not learned:
            scale = memory.get("scale", 1.0) / (1.0 if preconditioned else loss.stiffness() or 1.0)
            return scale * first_guess(heading)
        places = [turn % self.history for turn in range(max(0, learned - self.history), learned)]
        pairs = [(memory[f"step{i}"], memory[f"change{i}"], memory[f"bend{i}"]) for i in places]
        shares = []
        for step, change, bend in reversed(pairs):
            shares.append(np.vdot(step, heading) / bend)
            heading = heading - shares[-1] * change
        _, change, bend = pairs[-1]
        heading = first_guess(heading) * (bend / (np.vdot(change, first_guess(change)) or np.inf))
        for step, change, bend in pairs:
            heading += (shares.pop() - np.vdot(change, heading) / bend) * step
        return heading

    def learn(self, memory: Arrays, direction: Array, move: Move) -> Arrays:
        step, change = move.length * direction, move.found.gradient - memory["gradient"]
        learned, bend = int(memory.get("learned", 0)), np.vdot(step, change)
        if not bend > 1e-8 * np.linalg.norm(step) * np.linalg.norm(change):
            # The objective curves downwards here, which no positive definite Hessian can describe.
            return {} if learned else {"scale": np.array(memory.get("scale", 1.0) * move.length)}
        place = learned % self.history
        pair = {f"step{place}": step, f"change{place}": change, f"bend{place}": np.array(bend)}
        return pair | {"learned": np.array(learned + 1)}
