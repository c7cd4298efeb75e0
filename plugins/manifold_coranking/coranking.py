"""Lee and Verleysen's criteria. With Q_NX(k) the mean share of the k nearest neighbours that are kept,

    LCMC(k) = Q_NX(k) − k / (n − 1)        R_NX(k) = LCMC(k) / (1 − k / (n − 1))

Q_local is the mean of Q_NX up to the k of the largest LCMC, and Q_global its mean beyond. The area under
R_NX is its mean with weights 1 / k.
"""

from functools import partial
from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Findings, Outcome, Problem
from manifold_coranking.figures import draw_curves, draw_matrix
from manifold_coranking.ranks import RankMetric, Ranks
from manifold_coranking.sampling import kept_share, neighbourhood, quality_column, standard_error


class Coranking(RankMetric):
    """The co-ranking matrix, its curves Q_NX, LCMC and R_NX, and Q_local, Q_global and the area under R_NX."""

    k: int | None = Field(
        default=None, ge=1, description="Neighbours per point for the column `quality`; by default up to 10."
    )

    def resolve(self, problem: Problem) -> Self:
        return self.replace(k=neighbourhood(self.k, problem.count, problem.count - 1))

    def score(self, outcome: Outcome) -> Findings:
        k = self.resolve(outcome.whole).k or 1
        ranks = self._ranks(outcome, k)
        if not ranks.known.any():
            return Findings(
                remarks={"coranking": "Not measured: no row that was looked at has a known dissimilarity."}
            )
        # Past the number of dissimilarities that a typical row knows, a neighbourhood has no meaning.
        horizon = int(np.median(ranks.known[ranks.known > 0]))
        sizes = np.arange(1, horizon + 1)
        chance = np.minimum(1, sizes * np.mean(1 / ranks.rivals[ranks.known > 0]))
        kept = _q_nx(ranks.entries.sum(axis=0), ranks.known, horizon)
        # Rounding must not decide between equal maxima.
        best = int(np.argmax(np.round(kept - chance, 12))) + 1
        numbers, estimates = self._summary(ranks, kept, chance, best)

        shown = np.append(ranks.sizes[ranks.sizes < horizon], horizon)
        curves = {
            "coranking_k": shown,
            "q_nx": kept[shown - 1],
            "lcmc": (kept - chance)[shown - 1],
            "r_nx": _r_nx(kept, chance)[shown - 1],
        }
        findings = Findings(
            {self._named(name): number for name, number in numbers.items()},
            {self._named(name): error for name, error in estimates.items()},
            {self._named(name): curve.tolist() for name, curve in curves.items()},
            arrays={self._named("coranking"): ranks.matrix},
            figures={
                self._named("quality_curves"): partial(draw_curves, curves=curves, numbers=numbers),
                self._named("coranking"): partial(draw_matrix, matrix=ranks.matrix, sizes=ranks.sizes),
            },
        )
        if self.split != "all":
            return findings
        return findings | quality_column(
            kept_share(ranks.in_data, ranks.known, k), ranks.queries, ranks.count
        )

    def _summary(
        self, ranks: Ranks, kept: Array, chance: Array, best: int
    ) -> tuple[dict[str, float], dict[str, float | None]]:
        far_known = bool(chance[-1] >= 0.5)

        def criteria(curve: Array) -> dict[str, float]:
            weights = (chance < 1 - 1e-9) / np.arange(1, len(curve) + 1)
            area = _r_nx(curve, chance) @ weights / weights.sum() if weights.any() else 1.0
            beyond = curve[best:] if best < len(curve) else curve[-1:]
            far = {"q_global": float(beyond.mean())} if far_known else {}
            return {"q_local": float(curve[:best].mean()), **far, "r_nx_area": float(area)}

        numbers = criteria(kept)
        if len(ranks.queries) == ranks.count:
            return numbers | {"k_max": best}, {}
        groups = len(ranks.entries)
        parts = [
            criteria(_q_nx(ranks.entries[group], ranks.known[group::groups], len(kept)))
            for group in range(groups)
            if ranks.known[group::groups].any()
        ]
        share = len(ranks.queries) / ranks.count
        errors = {name: standard_error(np.array([part[name] for part in parts]), share) for name in numbers}
        return numbers | {"k_max": best}, errors | {"k_max": None}


def _q_nx(entries: Array, known: Array, horizon: int) -> Array:
    """The pairs within rank k in both orders, as a share of those within rank k in the data."""
    knowing_more = len(known) - np.cumsum(np.bincount(known, minlength=horizon))[:horizon]
    return np.cumsum(entries[:horizon]) / np.cumsum(knowing_more)


def _r_nx(kept: Array, chance: Array) -> Array:
    """0 where the neighbourhood holds every point, and the ratio is 0/0."""
    return np.divide(kept - chance, 1 - chance, out=np.zeros(len(kept)), where=chance < 1 - 1e-9)
