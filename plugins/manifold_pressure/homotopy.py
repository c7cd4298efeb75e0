"""Homotopy (Carreira-Perpiñán, 2010): follow the minimum as the repulsion's strength λ rises from almost 0.

Under a weak repulsion the objective is nearly convex, and its minimum is close to the Laplacian eigenmap.
"""

from collections.abc import Iterator
from copy import copy
from itertools import count

import numpy as np
from pydantic import Field

from manifold import Loss, Optimizer, Problem, State, part
from manifold.engine import PairLoss
from manifold_pressure.stages import Staged, inner_steps, packed

_JITTER = 1e-4


class Homotopy(Staged):
    """Raises the repulsion in stages to its full strength, which finds a deep minimum from any start."""

    inner: Optimizer = part("lbfgs", "Minimises each stage.")
    first: float = Field(default=1e-4, gt=0, lt=1, description="The first stage's share of the strength.")
    stages: int = Field(default=30, ge=2, description="The number of strengths, spaced geometrically.")
    stage_steps: int = Field(default=20, ge=1, description="The most steps of each stage but the last.")

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        assert isinstance(loss, PairLoss)
        weakened = copy(loss)  # one object for all stages, so that its curvature is factorised once
        inner = self.inner.without_warm_up()
        coordinates, memory = state.coordinates, state.memory or {"stage": np.array(0)}
        for step in count(state.step + 1):
            stage = int(memory["stage"])
            last = stage == self.stages - 1
            weakened.strength = loss.strength * self.first ** (1 - stage / (self.stages - 1))
            if "inner_step" not in memory:
                # A weak repulsion lets points merge, and no force would part them again.
                coordinates = coordinates + _JITTER * problem.rng(f"stage {stage}").normal(size=problem.shape)
            moved = next(inner_steps(inner, problem, weakened, coordinates, memory))
            coordinates = moved.coordinates
            if not last and (moved.stopped or moved.step >= self.stage_steps):
                memory = {"stage": np.array(stage + 1)}
            else:
                memory = {"stage": np.array(stage)} | packed(moved)
            records = moved.records | {"strength_share": weakened.strength / loss.strength}
            stopped = moved.stopped if last else None
            yield State(coordinates, step, moved.value, memory, records, None, stopped, moved.evaluation)
            if stopped:
                return
