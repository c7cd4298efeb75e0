"""KL(p‖q) = Σ p log p − Σ p log k + log Σ k, where q = k / Σ k and sums run over ordered pairs."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from manifold import Findings, Matrix, Metric, Outcome, Problem, SpecError, parallel_map, spans
from manifold._shared import masses_of, total_of
from manifold.engine import PairLoss, PairObjective
from manifold_standard.kernels import Student


class KL(PairObjective):
    """The Kullback-Leibler divergence from the affinity to the kernel, each scaled to sum to 1."""

    normalised: ClassVar[bool] = True
    scale_free: ClassVar[bool] = True

    lasting_exaggeration: float = Field(
        default=1.0,
        gt=0,
        description="Divides the repulsion to the end. About 4 looks like UMAP, and much more like an eigenmap.",
    )

    def resolve(self, problem: Problem) -> Self:
        if self.lasting_exaggeration != 1 and problem.time_dimensions:
            raise SpecError(
                "With time-like dimensions, `lasting_exaggeration` leaves the objective no minimum. Remove it.",
                ("lasting_exaggeration",),
            )
        return super().resolve(problem)

    def repulsion_strength(self, problem: Problem) -> float:
        return 1 / self.lasting_exaggeration

    def attraction(self, k: Any) -> Any:
        return -np.log(k)

    def repulsion(self, k: Any) -> Any:
        return k

    def attraction_weights(self, problem: Problem) -> Matrix:
        weights = problem.weights
        total = total_of(weights.data)
        return weights if abs(total - 1) < 4 * np.finfo(weights.dtype).eps else weights * (1 / total)

    def bind(self, problem: Problem) -> PairLoss:
        loss = super().bind(problem)
        if (
            masses := masses_of(problem.data)
        ) is not None:  # a pair's p is shared among the pairs of its copies
            loss.constant -= 2 * float(loss.weights.sum(axis=1, dtype=np.float64) @ np.log(masses))
        return loss

    def constant(self, weights: Matrix) -> float:
        def piece(span: slice) -> float:
            p = weights.data[span].astype(np.float64)
            return float(np.dot(p, np.log(np.maximum(p, 1e-300))))

        return sum(parallel_map(piece, spans(weights.nnz, 100_000)))


class Divergence(Metric):
    """KL(p‖q) of the finished map, summed over all pairs up to 100,000 points and estimated above."""

    def score(self, outcome: Outcome) -> Findings:
        problem, value, loss = outcome.problem, outcome.state.value, outcome.loss
        is_plain = type(problem.objective) is KL and problem.objective.lasting_exaggeration == 1
        if loss is None or value is None or not is_plain:
            loss = KL().bind(problem if problem.kernel else problem.replace(kernel=Student()))
            value = loss.measure(outcome.state.coordinates)
        return Findings({"kl": value}, {"kl": None} if loss.estimated else {})
