"""Measures that come down to a gap, Σ |x − y|^power, for which the search has compiled code."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from manifold.data import Array
from manifold.neighbours.groups import Comparer


@dataclass(frozen=True)
class Gap:
    power: int
    to_distance: Callable[[Array], Array] = np.asarray
    """An increasing function, which may overwrite the gaps."""
    centred: bool = False
    """Whether each row's mean is taken off first."""
    normalised: bool = False
    """Whether each row is then scaled to length 1."""
    relative: bool = False
    """Whether the gap is divided by the sum of the two rows' sizes, Σ |x|^power."""
    binary: bool = False
    """Whether every value but 0 counts as 1."""


def _root(gaps: Array) -> Array:
    return np.sqrt(gaps, out=gaps)


def _half(gaps: Array) -> Array:
    return np.multiply(gaps, 0.5, out=gaps)


def _of_the_union(shares: Array) -> Array:
    return 2 * shares / (1 + np.minimum(shares, 2))


GAPS = {
    "euclidean": Gap(2, _root),
    "sqeuclidean": Gap(2),
    "cosine": Gap(2, _half, normalised=True),
    "correlation": Gap(2, _half, centred=True, normalised=True),
    "cityblock": Gap(1),
    "braycurtis": Gap(1, relative=True),
    "dice": Gap(1, relative=True, binary=True),
    "jaccard": Gap(1, _of_the_union, relative=True, binary=True),
    "tanimoto": Gap(2, _of_the_union, relative=True),
}
"""Under SciPy's names. Its Bray-Curtis is this one only where no value is negative."""


class GapComparer(Comparer):
    gap: Gap
    unit: float
    """The length that `compare` takes for 1, to stay within the range of float32."""

    def distances(self, values: Array) -> Array:
        factor = 1.0 if self.gap.relative else self.unit**self.gap.power
        return self.gap.to_distance(np.multiply(values, factor, dtype=np.float64))
