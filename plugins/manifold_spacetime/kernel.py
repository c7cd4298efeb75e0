"""q_ij ∝ exp(|t_i − t_j|²) / (1 + |x_i − x_j|²)."""

from typing import Any

from pydantic import Field

from manifold import Kernel, part


class SpaceTime(Kernel):
    """A kernel in space times exp(squared distance in time): points far apart in time are more similar.

    A point with a large |time| is similar to many points at once, which no position in space can express.
    """

    time_dimensions: int = Field(default=1, ge=1, le=16, description="The number of time-like dimensions.")
    space: Kernel = part("student", "The kernel in space.")

    def similarity(self, s: Any) -> Any:
        return self.space.similarity(s)
