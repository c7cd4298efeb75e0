"""k = 1 / (1 + a s^b), fitted to a curve that is 1 up to `min_dist` and exp(−(d − min_dist) / spread) beyond."""

from functools import cache
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from manifold import Kernel, Problem, SpecError

_SMOOTHING = 1e-6  # below b = 1 the slope at s = 0 is infinite, and copies of a row do meet there


class MinimumDistance(Kernel):
    """UMAP's kernel: nearly flat up to `min_dist`, and heavy-tailed beyond."""

    min_dist: float = Field(default=0.1, ge=0, description="How closely neighbours are packed.")
    spread: float = Field(default=1.0, gt=0, description="The scale on which similarity falls.")
    a: float | None = Field(default=None, gt=0, description="With `b`, in place of `min_dist` and `spread`.")
    b: float | None = Field(default=None, gt=0, description="Smaller values give a heavier tail.")

    @model_validator(mode="after")
    def _within_the_spread(self) -> Self:
        if self.min_dist > self.spread:
            raise SpecError(f"`min_dist` must be at most the `spread`, {self.spread:g}.", ("min_dist",))
        return self

    def resolve(self, problem: Problem) -> Self:
        a, b = self._coefficients()
        return self.replace(a=a, b=b)

    def similarity(self, s: Any) -> Any:
        a, b = self._coefficients()
        return 1 / (1 + a * (s + _SMOOTHING) ** b)

    def _coefficients(self) -> tuple[float, float]:
        if self.a is not None and self.b is not None:
            return self.a, self.b
        a, b = _fitted(self.min_dist / self.spread)
        return self.a or a / self.spread ** (2 * b), self.b or b


@cache
def _fitted(min_dist: float) -> tuple[float, float]:
    """By least squares, at a spread of 1."""
    from scipy.optimize import curve_fit

    distances = np.linspace(0, 3, 300)
    wanted = np.exp(-np.maximum(distances - min_dist, 0))
    a, b = curve_fit(lambda d, a, b: 1 / (1 + a * d ** (2 * b)), distances, wanted)[0]
    return float(a), float(b)
