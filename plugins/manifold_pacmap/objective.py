"""E = a Σ_near 1 / (1 + 10 k) + b Σ_mid-near 1 / (1 + 10,000 k) + Σ_far k / (1 + k).

With the Student kernel k = 1 / t, t = 1 + s, these are the paper's t / (10 + t), t / (10,000 + t) and 1 / (1 + t).
The near pairs are the affinity, scaled to sum to 1. The objective has a = 1 and b = 0; on the way to it they are

    the first 2/9 of the steps    a = 2    b falls from 1,000 to 3
    the next 2/9                  a = 3    b = 3
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from manifold import Array, Evaluation, Loss, Matrix, Problem
from manifold.engine import EdgeSum, PairLoss, PairObjective, Term
from manifold_pacmap.drawn import far_pairs, mid_near_pairs

_PHASE = 2 / 9
_PARTNERS = 20
_LEAST_FAR_PAIRS = 60_000  # on few rows more cost nothing, and leave less to chance


class PairwiseControlled(PairObjective):
    """PaCMAP's loss: bounded attraction of near pairs, and at first of mid-near ones, against fixed far pairs."""

    offers: ClassVar[tuple[str, ...]] = ("gradient", "forces", "curvature")

    engine: Literal["auto", "exact"] = Field(default="auto", description="The far pairs are summed exactly.")
    partners: int | None = Field(
        default=None,
        ge=4,
        description=f"The far pairs that each row draws: {_PARTNERS}, or more on few rows.",
    )
    strength: float = Field(
        default=2.0, gt=0, description="The far pairs' weight beside the near: `FP_ratio`."
    )
    mid_near: float = Field(default=0.5, ge=0, description="The mid-near pairs' weight: `MN_ratio`.")

    def attraction(self, k: Any) -> Any:
        return 1 / (1 + 10 * k)

    def repulsion(self, k: Any) -> Any:
        return k / (1 + k)

    def attraction_weights(self, problem: Problem) -> Matrix:
        return problem.weights * (1 / float(problem.weights.data.sum(dtype=np.float64)))

    def repulsion_weights(self, problem: Problem) -> Matrix:
        return far_pairs(problem, self.partners or _PARTNERS)

    def repulsion_strength(self, problem: Problem) -> float:
        return self.strength

    def resolve(self, problem: Problem) -> Self:
        return self.replace(
            engine="exact", partners=self.partners or max(_PARTNERS, _LEAST_FAR_PAIRS // problem.count)
        )

    def bind(self, problem: Problem) -> PairLoss:
        return PhasedLoss(self.resolve(problem), problem)


class PhasedLoss(PairLoss):
    def __init__(self, objective: PairwiseControlled, problem: Problem) -> None:
        super().__init__(objective, problem)
        kernel, double = self.kernel, objective.precision == "double"

        @cache  # only an optimiser that follows the phases needs these pairs
        def mid_near() -> EdgeSum:
            term = Term(lambda s, tau, w: w / (1 + 10_000 * kernel.joint(s)), timed=True, columns=1)
            pairs = objective.mid_near * mid_near_pairs(problem)
            return EdgeSum(term, pairs, time_dimensions=problem.time_dimensions, double=double)

        self._mid_near = mid_near

    def at(self, progress: float) -> Loss:
        if progress < _PHASE:
            return Phase(self, self._mid_near, 2.0, 1_000 + (3 - 1_000) * progress / _PHASE)
        return Phase(self, self._mid_near, 3.0, 3.0) if progress < 2 * _PHASE else self


@dataclass(frozen=True, eq=False)
class Phase(Loss):
    final: Loss
    pairs: Callable[[], EdgeSum]
    near: float
    mid_near: float

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        found = self.final.evaluate(coordinates, exaggeration=self.near * exaggeration, value=value)
        found.gradient[:] += self.mid_near * self.pairs()(coordinates, value=False).gradient
        return found
