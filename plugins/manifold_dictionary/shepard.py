"""How well distances in the map follow the dissimilarities.

Kruskal's stress-1 is √(Σ (d − b D)² / Σ d²) at the best factor b, so it does not depend on the map's scale.
"""

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from manifold import Array, Findings, Metric, Outcome, Problem, notice

_DOTS = 20_000


class Shepard(Metric):
    """Kruskal's stress-1, the rank correlation of distance with dissimilarity, and the Shepard diagram."""

    rows: int = Field(
        default=1_000, ge=2, description="With more rows than this, a sample of this many is used."
    )

    def score(self, outcome: Outcome) -> Findings:
        problem = outcome.problem
        chosen = sampled_rows(problem, self.rows)
        pieces = np.array_split(chosen, 1 + len(chosen) * problem.count // 4_000_000)
        among = np.vstack([problem.distances.rows(piece)[:, chosen] for piece in pieces])
        given, mapped = known_pairs(among, outcome.state.coordinates[chosen, : problem.dimensions])
        if not (given.any() and mapped.any()):
            notice(
                "There is no Shepard diagram: no sampled pair has a known, non-zero dissimilarity and distance."
            )
            return Findings()
        numbers = {"stress_1": misfit(mapped, given)}
        if np.ptp(given) > 0 and np.ptp(mapped) > 0:
            numbers["rank_correlation"] = float(np.corrcoef(_ranks(given), _ranks(mapped))[0, 1])
        return Findings(
            numbers,
            dict.fromkeys(numbers) if len(chosen) < problem.count else {},
            figures={"shepard": partial(draw_shepard, given, mapped, str(problem.dissimilarity))},
        )


def sampled_rows(problem: Problem, count: int) -> Array:
    return np.sort(problem.rng("shepard").permutation(problem.count)[:count])


def known_pairs(dissimilarities: Array, coordinates: Array) -> tuple[Array, Array]:
    """The dissimilarity and the distance of each pair whose dissimilarity is known."""
    kept = np.triu(np.isfinite(dissimilarities), 1)
    return dissimilarities[kept], cdist(coordinates, coordinates)[kept]


def misfit(found: Array, model: Array) -> float:
    """|found − b × model| / |found| at the best factor b."""
    found, model = found / np.linalg.norm(found), model / np.linalg.norm(model)
    return float(np.linalg.norm(found - (found @ model) * model))


def draw_shepard(given: Array, mapped: Array, subject: str, figure: Any) -> None:
    shown = np.random.default_rng(0).permutation(len(given))[:_DOTS]
    axes = figure.subplots()
    crowding = np.sqrt(len(shown))
    axes.scatter(
        given[shown], mapped[shown], s=min(20, 500 / crowding), alpha=min(1, 30 / crowding), linewidths=0
    )
    ends = np.array([0, given.max()])
    axes.plot(
        ends, ends * (given @ mapped) / (given @ given), color="0.2", linewidth=1, label="best proportion"
    )
    axes.set(xlabel=subject, ylabel="distance in the map")
    axes.set_title(f"Shepard diagram: stress-1 = {misfit(mapped, given):.3f}")
    axes.legend(loc="upper left", frameon=False)


def _ranks(values: Array) -> Array:
    """Mean ranks. scipy.stats has them too, but importing it takes longer than a small run."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[places]
