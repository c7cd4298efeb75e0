"""What the two ways of combining a dictionary have in common, and the linear one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from manifold import Array, Arrays
from manifold_dictionary.dictionary import Entries


@dataclass(frozen=True, eq=False)
class Pull:
    """The objective's slope by each pair's dissimilarity, and its curvature, as symmetric n × n arrays."""

    slopes: Array
    curvatures: Array


class Form(ABC):
    """A family of dissimilarities. Its parameters are plain arrays, so that a checkpoint can hold them."""

    @abstractmethod
    def first(self) -> Arrays: ...

    @abstractmethod
    def dissimilarities(self, parameters: Arrays) -> Array:
        """Symmetric, not negative, zero on the diagonal, and NaN where unknown."""

    @abstractmethod
    def proposals(self, parameters: Arrays, pull: Pull, rate: float) -> Iterator[Arrays]:
        """Parameters one step downhill. The first to lower the objective is taken."""

    @abstractmethod
    def shares(self, parameters: Arrays) -> Array | None:
        """Each measure's part in the result, if that was learned."""


class Mixture(Form):
    """D = Σ_l α_l D^l with α ≥ 0 and Σ α = 1. Steps multiply α, which keeps it so."""

    def __init__(self, entries: Entries, shares: Array) -> None:
        self._entries, self._shares = entries, shares

    def first(self) -> Arrays:
        return {"shares": self._shares}

    def dissimilarities(self, parameters: Arrays) -> Array:
        return self._entries.mixture(parameters["shares"])

    def proposals(self, parameters: Arrays, pull: Pull, rate: float) -> Iterator[Arrays]:
        yield {"shares": reweighted(parameters["shares"], self.gradient(pull), rate)}

    def gradient(self, pull: Pull) -> Array:
        """∂E/∂α. The matrices hold each pair twice."""
        return np.einsum("lij,ij->l", self._entries.matrices, pull.slopes) / 2

    def shares(self, parameters: Arrays) -> Array:
        return parameters["shares"]


def reweighted(shares: Array, gradient: Array, rate: float) -> Array:
    """An exponentiated gradient step, in which a typical share changes by the factor exp(rate)."""
    excess = gradient - shares @ gradient
    spread = np.sqrt(shares @ excess**2)
    if not spread > 0:
        return shares
    moved = shares * np.exp(np.clip(-rate * excess / spread, -2, 2))
    return moved / moved.sum()
