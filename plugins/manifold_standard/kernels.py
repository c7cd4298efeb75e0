"""Similarities in the map, as functions of the squared distance s."""

from typing import Any

import numpy as np
from pydantic import Field

from manifold import Kernel


class Gaussian(Kernel):
    """exp(−s), the kernel of SNE and of the elastic embedding."""

    def similarity(self, s: Any) -> Any:
        return np.exp(-s)


class Student(Kernel):
    """(1 + s/ν)^(−(ν+1)/2), the Student t density. ν = 1 is the kernel of t-SNE."""

    degrees_of_freedom: float = Field(default=1.0, gt=0, description="ν. Fewer give finer clusters.")

    def similarity(self, s: Any) -> Any:
        freedom = self.degrees_of_freedom
        return (1 + s / freedom) ** (-(freedom + 1) / 2)
