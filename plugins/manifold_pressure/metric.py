"""Pressure as a judgement of each point's place."""

from typing import ClassVar, Self

import numpy as np

from manifold import Findings, Metric, Outcome, Problem, SpecError, State, notice
from manifold.engine import PairLoss, PairObjective
from manifold_pressure.pressure import is_pressured, pressures, require_pairs

_NAMED = 10


class Pressure(Metric):
    """How far each point would move along a new axis if it could: large where it is stuck among strangers."""

    needs: ClassVar[tuple[str, ...]] = ("objective.forces",)

    def resolve(self, problem: Problem) -> Self:
        require_pairs(self, problem)
        return self

    def track(self, problem: Problem, state: State) -> dict[str, float]:
        found = state.evaluation
        if found is None or found.push is None:
            return {}
        return {"pressured_fraction": np.count_nonzero(is_pressured(found)) / problem.count}

    def score(self, outcome: Outcome) -> Findings:
        problem, loss = outcome.problem, outcome.loss
        if not isinstance(loss, PairLoss):
            if problem.kernel is None:
                raise SpecError(f"The {self} needs the kernel that made the map. Name it with `kernel`.")
            assert isinstance(problem.objective, PairObjective)
            loss = problem.objective.bind(problem)
        values = pressures(loss, outcome.state.coordinates)
        finite = np.isfinite(values)
        if not finite.all():
            notice(
                f"Nothing holds back {np.count_nonzero(~finite):,} of the points, so their pressure is infinite. "
                "`mean_pressure` and the summary leave them out."
            )
        numbers = {
            "pressured_fraction": float(np.mean(values > 0)),
            "mean_pressure": float(values[finite].mean()) if finite.any() else 0.0,
        }
        ranked = np.where(finite, values, 0)
        worst = [row for row in np.argsort(-ranked, kind="stable")[:_NAMED] if ranked[row] > 0]
        names = problem.data.names
        return Findings(
            numbers,
            dict.fromkeys(numbers if loss.objective.engine == "tree" else ()),
            points={"pressure": values},
            remarks={"most pressured": ", ".join(f"{names[i]} ({values[i]:.2f})" for i in worst) or "none"},
            marker_size="pressure",
        )
