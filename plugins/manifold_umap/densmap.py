"""densMAP (Narayan, Berger and Cho, 2021): UMAP's loss + (λ / 2) (1 − cov(R, r) / √(var r + shift)).

R is the standardised log radius in the data. In the map, r_i = log(ε + Σ k_ij s_ij / Σ k_ij) over i's links.
umap-learn has λ in full, but clips each link's force. Unclipped, that much costs neighbours.
"""

from copy import copy
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, Evaluation, Loss, Problem
from manifold.engine import EdgeSum, PairLoss, Term
from manifold_umap.density import log_radii, standardised
from manifold_umap.objective import CrossEntropy

_LEAST_SQUARE = (
    1e-3  # ε. The term has no scale of its own, so without it nothing else would act on a small start
)
_LEAST_SIMILARITY = 1e-12  # a light tail underflows, and would leave a far point without a radius


class DensityPreserving(CrossEntropy):
    """UMAP's loss, and a reward for local radii in the map that follow those in the data."""

    offers: ClassVar[tuple[str, ...]] = ("gradient", "forces", "curvature")

    density: float = Field(default=2.0, ge=0, description="λ, umap-learn's `dens_lambda`. 0 is plain UMAP.")
    share: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="The last share of `adam`'s steps, in which it acts: `dens_frac`.",
    )
    shift: float = Field(
        default=0.1, ge=0, description="Added to the variance of the map's log radii: `dens_var_shift`."
    )

    def bind(self, problem: Problem) -> PairLoss:
        settled = self.resolve(problem)
        return DensityLoss(settled, problem) if self.density and self.share else PairLoss(settled, problem)


class DensityLoss(PairLoss):
    """`pull` and `push` are those of the pairs alone."""

    def __init__(self, objective: DensityPreserving, problem: Problem) -> None:
        super().__init__(objective, problem)
        self._density, self._share, self._acts = objective.density / 2, objective.share, True
        self._mismatch = Mismatch(problem, objective.shift, objective.precision == "double")

    def at(self, progress: float) -> Loss:
        phase = copy(self)
        phase._acts = progress >= 1 - self._share
        return phase

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        found = super().evaluate(coordinates, exaggeration=exaggeration, value=value)
        # An exaggerated map's radii mean nothing yet. Switched on at once, the term would tear its tight clusters.
        share = self._acts * max(0.0, min(1.0, 2 - exaggeration)) ** 2
        if not (share or value):
            return found
        mismatch, gradient = self._mismatch(coordinates, share > 0)
        found.gradient[:] += share * self._density * gradient
        return found if found.value is None else replace(found, value=found.value + self._density * mismatch)

    def measure(self, coordinates: Array) -> float:
        return super().measure(coordinates) + self._density * self._mismatch(coordinates, False)[0]


class Mismatch:
    """1 − the shifted correlation, among the rows that have a radius. Time axes take no part."""

    def __init__(self, problem: Problem, shift: float, double: bool) -> None:
        kernel, radii = problem.kernel, log_radii(problem)
        assert kernel is not None
        self._links, self._shift = problem.weights, shift
        self._degrees = np.diff(self._links.indptr)
        self._known = np.isfinite(radii) & (self._degrees > 0)
        self._wanted = standardised(radii[self._known])
        self._options: dict[str, Any] = {"time_dimensions": problem.time_dimensions, "double": double}
        self._term = Term(
            lambda s, tau, a, b: (kernel.joint(s) + _LEAST_SIMILARITY) * (a * s + b), timed=True, columns=2
        )
        ones, zeros = np.ones(self._links.nnz, np.float32), np.zeros(self._links.nnz, np.float32)
        self._sums = self._summation(ones, zeros), self._summation(zeros, ones)

    def __call__(self, coordinates: Array, gradient: bool) -> tuple[float, Array | float]:
        if not self._wanted.any():
            return 1.0, 0.0
        moments, masses = (
            each(coordinates, gradient=False).values[self._known].astype(np.float64) for each in self._sums
        )
        squares = moments / masses
        radii = np.log(_LEAST_SQUARE + squares)
        radii -= radii.mean()
        spread = np.sqrt(np.mean(radii**2) + self._shift) or 1.0
        correlation = float(np.mean(self._wanted * radii) / spread)
        if not gradient:
            return 1 - correlation, 0.0
        # With the derivatives by each row's two sums held fixed, what is left is one more sum over the links.
        by_radius = (correlation * radii / spread - self._wanted) / (spread * len(radii))
        by_moment = by_radius / ((_LEAST_SQUARE + squares) * masses)
        summation = self._summation(self._on_links(by_moment), self._on_links(-by_moment * squares))
        return 1 - correlation, summation(coordinates, value=False).gradient

    def _on_links(self, values: Array) -> Array:
        """The mean of the two ends' values."""
        halves = np.zeros(len(self._known), np.float64 if self._options["double"] else np.float32)
        halves[self._known] = values / 2
        return np.repeat(halves, self._degrees) + halves.take(self._links.indices)

    def _summation(self, a: Array, b: Array) -> EdgeSum:
        """Σ k (a s + b), for a value of a and of b on each link."""
        links = self._links
        return EdgeSum(
            self._term, sparse.csr_array((a, links.indices, links.indptr), links.shape), b, **self._options
        )
