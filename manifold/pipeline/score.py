"""Step 5: measure the map."""

import numpy as np

from manifold.errors import NumericalError
from manifold.interfaces.metric import Findings, Outcome
from manifold.output.result import Result
from manifold.pipeline.finish import Finished
from manifold.pipeline.prepare import Setup
from manifold.runtime.observer import Journal, stage
from manifold.spec.plan import Plan


def score(setup: Setup, finished: Finished, journal: Journal) -> Result:
    plan, outcome = setup.plan, finished.outcome
    assert outcome.state.value is not None and outcome.loss is not None
    estimates: dict[str, float | None] = {"objective": None} if outcome.loss.estimated else {}
    findings = Findings({"objective": outcome.state.value}, estimates, points=finished.points)
    if (anchors := setup.anchors) is not None and (width := np.ptp(anchors.places, axis=0).max()):
        moves = np.linalg.norm(outcome.coordinates[anchors.rows] - anchors.places, axis=1)
        findings |= Findings({"anchor_shift": float(np.median(moves) / width)})
    with stage("metrics"):
        findings |= plan.optimizer.report(outcome) | measured(plan, outcome)
    return Result(plan.to_spec(), setup.raw, outcome, findings, finished.history, finished.model, journal)


def measured(plan: Plan, outcome: Outcome) -> Findings:
    """What the plan's metrics find."""
    findings = Findings()
    for metric in plan.metrics:
        scored = metric.score(outcome)
        for name, number in scored.numbers.items():
            if not np.isfinite(number):
                raise NumericalError(f"The {metric} gave {number} for {name!r}.")
        findings |= scored
    return findings
