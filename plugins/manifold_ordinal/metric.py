"""Kruskal's stress-1 of a map, and whether other restarts found the same map, by the rule of vegan's metaMDS."""

from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import orthogonal_procrustes

from manifold import Array, Findings, Metric, Outcome, notice
from manifold._shared import members, pieces_of
from manifold_ordinal.ranking import Ranking

_SAME_STRESS, _SAME_ON_AVERAGE, _SAME_EVERYWHERE = 5e-4, 5e-3, 1e-2
_SUSPECT = 1e-3
_DOTS = 20_000


class Nonmetric(Metric):
    """Stress-1 against the best monotone curve, its Shepard diagram, and how many restarts repeat the best."""

    def score(self, outcome: Outcome) -> Findings:
        problem, ranking = outcome.problem, Ranking.of(outcome.problem)
        best = outcome.state.coordinates[:, : problem.dimensions]
        stress = ranking.stress(best)
        if stress < _SUSPECT:
            notice(
                "The non-metric stress is nearly 0. With few rows, many ties or groups far apart, unlike maps fit "
                "equally well and a group may shrink to a point. `method: mds` keeps the distances themselves."
            )
        numbers, remarks = {"nonmetric_stress": stress}, {}
        if len(outcome.restarts) > 1:
            pieces = members(pieces_of(problem.distances))
            maps = (state.coordinates[:, : problem.dimensions] for state in outcome.restarts)
            alike = sum(
                abs(ranking.stress(each) - stress) < _SAME_STRESS and _same(best, each, pieces)
                for each in maps
            )
            numbers["repeats"] = repeats = alike - 1  # the best is among them
            others = len(outcome.restarts) - 1
            remarks["Best solution"] = (
                f"Repeated by {repeats} of the {others} other restarts."
                if repeats
                else f"Not repeated by any of the {others} other restarts. Raise `restarts` or `dimensions`."
            )
        figure = partial(_draw, ranking, best, str(problem.dissimilarity))
        return Findings(numbers, figures={"nonmetric": figure}, remarks=remarks)


def _same(best: Array, other: Array, pieces: list[Array]) -> bool:
    """Whether the residuals are small once both have a norm of 1, and each piece is turned to fit."""
    first, second = np.empty((2, *best.shape))
    for rows in pieces:
        first[rows], own = (points[rows] - points[rows].mean(axis=0) for points in (best, other))
        second[rows] = own @ orthogonal_procrustes(own, first[rows])[0]
    first, second = (points / (np.linalg.norm(points) or 1) for points in (first, second))
    residuals = np.linalg.norm(first - second, axis=1)
    return bool(np.sqrt(np.mean(residuals**2)) < _SAME_ON_AVERAGE and residuals.max() < _SAME_EVERYWHERE)


def _draw(ranking: Ranking, coordinates: Array, subject: str, figure: Any) -> None:
    distances = ranking.distances(coordinates)
    shown = np.unique(np.linspace(0, len(distances) - 1, _DOTS).astype(int))
    axes, crowding = figure.subplots(), np.sqrt(len(shown))
    style = {"s": min(20, 500 / crowding), "alpha": min(1, 30 / crowding), "linewidths": 0}
    axes.scatter(ranking.given[shown], distances[shown], **style)
    curve = np.sort(ranking.disparities(distances)[shown])
    axes.step(
        ranking.given[shown], curve, where="post", color="0.2", linewidth=1, label="monotone regression"
    )
    axes.set(xlabel=subject, ylabel="distance in the map")
    axes.set_title(f"Shepard diagram: non-metric stress-1 = {ranking.stress(coordinates):.3f}")
    axes.legend(loc="upper left", frameon=False)
