"""Scaled conjugate gradients (Møller, 1993): conjugate directions with no line search.

Along the unit direction p, with slope g·p and the curvature c from one extra gradient, the step has length
−g·p / (c + λ). The damping λ falls while the objective drops as that parabola predicts, and rises otherwise.
"""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Evaluation, Loss, Optimizer, Problem, State

_QUIET_STEPS = 5
_MOST_FAILURES = 30


class ScaledConjugateGradients(Optimizer):
    """Conjugate gradients with a trust region. It has no learning rate, and suits data of any scale."""

    max_steps: int = Field(default=1_000, ge=1, description="The most steps; each costs two gradients.")
    tolerance: float = Field(
        default=1e-6,
        ge=0,
        description=f"Stop once {_QUIET_STEPS} steps in a row each lower the objective by less than this share.",
    )

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        coordinates = np.asarray(state.coordinates, np.float64)
        memory = state.memory
        if not memory or state.value is None:  # a wrapper may have changed the loss or the coordinates
            memory = _first_memory(loss.evaluate(coordinates))
        for step in range(state.step + 1, self.max_steps + 1):
            found, stopped = None, None
            if not (np.isfinite(memory["value"]) and np.isfinite(memory["gradient"]).all()):
                # The pipeline turns this into an error that names the objective.
                yield State(coordinates, step, np.nan, memory, stopped="the objective is not finite")
                return
            if memory["gradient"].any():
                coordinates, memory, found = self._step(loss, coordinates, memory)
            if memory["quiet"] >= _QUIET_STEPS or not memory["gradient"].any():
                stopped = "converged"
            elif memory["failures"] >= _MOST_FAILURES:
                stopped = "no step lowers the objective further"
            elif step == self.max_steps:
                stopped = "reached the last step"
            yield State(coordinates, step, float(memory["value"]), memory, {}, self.max_steps, stopped, found)
            if stopped:
                return

    def _step(
        self, loss: Loss, coordinates: Array, memory: Arrays
    ) -> tuple[Array, Arrays, Evaluation | None]:
        gradient, value, precision = memory["gradient"], float(memory["value"]), float(memory["precision"])
        heading = memory["direction"] / np.linalg.norm(memory["direction"])
        slope = float(np.vdot(gradient, heading))
        size = _size(coordinates)
        if memory["failures"]:
            curvature = float(memory["curvature"])
        else:
            probe = size * np.sqrt(precision)
            nearby = loss.evaluate(coordinates + probe * heading, value=False).gradient
            # Møller's remedy for a parabola that opens downwards comes to changing its sign.
            curvature = abs(float(np.vdot(nearby - gradient, heading))) / probe
            if not 0 < curvature < np.inf:
                curvature = -slope / size
        damping = float(memory["damping"])
        length = -slope / (curvature + damping)
        moved = coordinates + length * heading
        found = loss.evaluate(moved)
        assert found.value is not None

        predicted, drop = -0.5 * slope * length, value - found.value
        if max(predicted, abs(drop)) < precision * abs(value):
            # Rounding hides so small a drop in the values, but the slopes at both ends still show it.
            drop = -0.5 * length * (slope + float(np.vdot(found.gradient, heading)))
        agreement = drop / predicted if np.isfinite(drop) and np.isfinite(found.gradient).all() else -np.inf
        if agreement > 0.75:
            damping /= 4
        elif agreement < 0.25:
            damping += (curvature + damping) * min(1 - agreement, 10.0)
        memory = memory | {"damping": np.array(damping), "curvature": np.array(curvature)}
        if not agreement > 0:
            return coordinates, memory | {"failures": memory["failures"] + 1}, None

        # A start near the origin changes the value little while the map is still growing fast.
        quiet = length < (0.01 if drop <= self.tolerance * abs(value) else 1e-13) * size
        following = found.gradient.astype(np.float64)
        memory |= {
            "value": np.array(found.value),
            "gradient": following,
            "direction": _conjugate(memory["direction"], gradient, following),
            "failures": np.array(0),
            "quiet": np.array(memory["quiet"] + 1 if quiet else 0),
        }
        return moved, memory, found


def _size(coordinates: Array) -> float:
    """The spread of the points, kept well above the rounding of points that lie far from the origin."""
    spread = np.linalg.norm(coordinates - coordinates.mean(axis=0))
    return float(max(spread, 1e-3 * np.linalg.norm(coordinates))) or 1.0


def _conjugate(direction: Array, before: Array, after: Array) -> Array:
    """Hestenes and Stiefel's direction, or steepest descent if that does not lead downhill."""
    bend = np.vdot(direction, after - before)
    share = max(0.0, np.vdot(after, after - before) / bend) if bend > 0 else 0.0
    conjugate = share * direction - after
    return conjugate if np.vdot(conjugate, after) < 0 else -after


def _first_memory(found: Evaluation) -> Arrays:
    gradient = found.gradient.astype(np.float64)
    return {
        "value": np.array(found.value),
        "gradient": gradient,
        "direction": -gradient,
        "precision": np.array(float(np.finfo(found.gradient.dtype).eps)),
        "damping": np.array(0.0),
        "curvature": np.array(0.0),
        "failures": np.array(0),
        "quiet": np.array(0),
    }
