"""Venna and Kaski: T(k) = 1 − 2 / (n k (2n − 3k − 1)) Σ_i Σ_j max(0, r_ij − k).

j runs over the k nearest points to i in the map, and r_ij is the rank of j around i in the data. Continuity
is the same with the data and the map exchanged.
"""

from typing import Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, Findings, Outcome, Problem, notice
from manifold_coranking.ranks import RankMetric, Ranks
from manifold_coranking.sampling import mean_of, neighbourhood


class Trustworthiness(RankMetric):
    """Whether neighbours in the map are near in the data, and the converse, continuity. 1 is best."""

    k: int | None = Field(
        default=None, ge=1, description="Neighbours per point, under half the rows; by default up to 10."
    )

    def resolve(self, problem: Problem) -> Self:
        return self.replace(k=neighbourhood(self.k, problem.count, max(1, (problem.count - 1) // 2)))

    def score(self, outcome: Outcome) -> Findings:
        k = self.resolve(outcome.whole).k or 1
        ranks = self._ranks(outcome, k)
        data = outcome.whole.data
        if data.kind == "distances" and sparse.issparse(data.values) and (ranks.known < ranks.rivals).any():
            notice(
                "Trustworthiness is understated: a neighbour in the map whose distance is not stored gets a "
                "random rank behind the stored ones. Go by continuity and `quality`."
            )
        trust = mean_of(self._named("trustworthiness"), _scores(ranks.in_data, ranks, k), ranks.count)
        return trust | mean_of(self._named("continuity"), _scores(ranks.in_map, ranks, k), ranks.count)


def _scores(nearest: Array, ranks: Ranks, k: int) -> Array:
    """Each query's own score. One that knows fewer than k others is judged on as many as it knows."""
    sizes = np.minimum(ranks.known, k)[:, None]
    counted = np.arange(min(k, nearest.shape[1])) < sizes
    penalty = (np.maximum(nearest[:, :k] - sizes, 0) * counted).sum(axis=1)
    # At worst the farthest points take the places. For k < n/2 this is k (2n − 3k − 1) / 2.
    beyond = ranks.rivals - sizes[:, 0]
    intruders = np.minimum(sizes[:, 0], beyond)
    worst = intruders * (2 * beyond - intruders + 1) / 2
    return np.where(ranks.known > 0, 1 - penalty / np.maximum(worst, 1), np.nan)
