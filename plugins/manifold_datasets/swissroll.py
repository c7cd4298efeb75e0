"""A rectangle rolled up: (t cos t, across, t sin t) for angles t from 3π/2."""

from math import isqrt
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from manifold import Array, Dataset, Source, SpecError, require_memory

_FIRST_ANGLE = 1.5 * np.pi


class SwissRoll(Source):
    """A rolled-up rectangle in three dimensions, with its true coordinates `along` and `across`.

    Points are spread evenly by area, and `along` is arc length, so the true coordinates are an isometry.
    """

    rows: int = Field(default=900, ge=1, description="The number of points.")
    grid: bool = Field(default=False, description="A square grid in place of random points.")
    noise: float = Field(default=0.0, ge=0, description="The standard deviation of added Gaussian noise.")
    turns: float = Field(default=1.5, gt=0, le=100, description="How often it winds; layers are 2π apart.")
    height: float = Field(default=21.0, gt=0, description="Its extent along the axis.")
    seed: int = Field(default=0, ge=0, description="Of the points and the noise, apart from the run's seed.")

    @model_validator(mode="after")
    def _fills_the_grid(self) -> Self:
        side = isqrt(self.rows)
        if self.grid and side**2 != self.rows:
            raise SpecError(f"A grid needs a square number of `rows`, such as {(side + 1) ** 2}.", ("rows",))
        return self

    def load(self) -> Dataset:
        require_memory(120 * self.rows, f"A swiss roll of {self.rows:,} points", "Ask for fewer `rows`.")
        placing, blurring = np.random.default_rng(self.seed).spawn(2)
        if self.grid:
            ticks = np.linspace(0, 1, isqrt(self.rows))
            shares = np.stack(np.meshgrid(ticks, ticks, indexing="ij")).reshape(2, -1)
        else:
            shares = placing.random((self.rows, 2)).T
        angles = _FIRST_ANGLE + np.linspace(0, 2 * np.pi * self.turns, 100_000)
        lengths = _arc_length(angles) - _arc_length(angles[0])
        along, across = shares[0] * lengths[-1], shares[1] * self.height
        angle = np.interp(along, lengths, angles)
        points = np.column_stack([angle * np.cos(angle), across, angle * np.sin(angle)])
        points += self.noise * blurring.normal(size=points.shape)
        extras = {"along": along, "across": across}
        return Dataset(points, columns=("x", "y", "z"), extras=extras, origin="swissroll")


def _arc_length(angle: Array) -> Array:
    return (angle * np.hypot(1, angle) + np.arcsinh(angle)) / 2
