"""Y ← Y − η ∂E/∂Y, kept only if E falls. η grows by 1.2 after a success, and shrinks by 0.64 after a failure."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from manifold import Arrays, Evaluation, Loss, Optimizer, Problem, State

_FIRST, _GROWTH, _SHRINKAGE = 0.8, 1.2, 0.64
_MOST_FAILURES = 60


class BoldDriver(Optimizer):
    """Plain gradient descent with one adaptive rate: the original step of shadow targets."""

    max_steps: int = Field(default=1_000, ge=1, description="The most steps, failed ones included.")

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        coordinates, memory = state.coordinates, state.memory
        if not memory:
            # η is in units of the objective's curvature, so that the data's scale does not matter.
            memory = _after_success(loss.evaluate(coordinates), _FIRST / (loss.stiffness() or 1.0))
        elif state.value is None:  # a wrapper has changed the loss or the coordinates
            memory = _after_success(loss.evaluate(coordinates), float(memory["rate"]))
        for step in range(state.step + 1, self.max_steps + 1):
            if not (np.isfinite(memory["value"]) and np.isfinite(memory["gradient"]).all()):
                yield State(coordinates, step, np.nan, memory, stopped="the objective is not finite")
                return
            rate = float(memory["rate"])
            moved = coordinates - rate * memory["gradient"]
            found = loss.evaluate(moved)
            success, progress = _judged(found, memory)
            if success:
                idle = {} if progress else {"failures": memory["failures"] + 1}
                coordinates, memory = moved, _after_success(found, _GROWTH * rate) | idle
            else:
                memory = memory | {"rate": np.array(_SHRINKAGE * rate), "failures": memory["failures"] + 1}
            stopped = None
            if memory["failures"] >= _MOST_FAILURES:
                stopped = "no step lowers the objective further"
            elif step == self.max_steps:
                stopped = "reached the last step"
            value, records = float(memory["value"]), {"learning_rate": rate}
            evaluation = found if success else None
            yield State(coordinates, step, value, memory, records, self.max_steps, stopped, evaluation)
            if stopped:
                return


def _judged(found: Evaluation, memory: Arrays) -> tuple[bool, bool]:
    """Whether to keep the step, and whether it shows that there is more to gain."""
    assert found.value is not None
    drop, before = float(memory["value"]) - found.value, memory["gradient"]
    if not abs(drop) < np.finfo(found.gradient.dtype).eps * abs(found.value):
        return drop > 0, drop > 0
    # Near a tiny start rounding hides the drop, but the slope at the step's end shows it, and steepens.
    slope = float(np.vdot(found.gradient, before))
    return slope > 0, slope > float(np.vdot(before, before))


def _after_success(found: Evaluation, rate: float) -> Arrays:
    return {
        "value": np.array(found.value),
        "gradient": found.gradient.astype(np.float64),
        "rate": np.array(rate),
        "failures": np.array(0),
    }
