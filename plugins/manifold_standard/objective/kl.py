"""KL(p‖q) = Σ p log p − Σ p log k + log Σ k, where q = k / Σ k and sums run over ordered pairs."""

from typing import Any, ClassVar

import numpy as np

from manifold import Findings, Matrix, Metric, Outcome, Problem, parallel_map, spans
from manifold.engine import PairObjective
from manifold_standard.kernels import Student


class KL(PairObjective):
    """The Kullback-Leibler divergence from the affinity to the kernel, each scaled to sum to 1."""

    normalised: ClassVar[bool] = True
    scale_free: ClassVar[bool] = True

    def attraction(self, k: Any) -> Any:
        return -np.log(k)

    def repulsion(self, k: Any) -> Any:
        return k

    def attraction_weights(self, problem: Problem) -> Matrix:
        weights = problem.weights
        total = weights.data.sum(dtype=np.float64)
        return weights if abs(total - 1) < 4 * np.finfo(weights.dtype).eps else weights * (1 / float(total))

    def constant(self, weights: Matrix) -> float:
        def piece(span: slice) -> float:
            p = weights.data[span].astype(np.float64)
            return float(p @ np.log(np.maximum(p, 1e-300)))

        return sum(parallel_map(piece, spans(weights.nnz, 100_000)))


class Divergence(Metric):
    """KL(p‖q) of the finished map, summed over all pairs up to 100,000 points and estimated above."""

    def score(self, outcome: Outcome) -> Findings:
        problem, value, loss = outcome.problem, outcome.state.value, outcome.loss
        if loss is None or value is None or type(problem.objective) is not KL:
            loss = KL().bind(problem if problem.kernel else problem.replace(kernel=Student()))
            value = loss.measure(outcome.state.coordinates)
        return Findings({"kl": value}, {"kl": None} if loss.estimated else {})
