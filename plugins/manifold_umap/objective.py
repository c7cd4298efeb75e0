"""E = −Σ μ log k − (γ m / 2n²) Σ log(1 + δ − k), over ordered pairs, with the affinity μ scaled to sum to 1.

This is what umap-learn's sampling minimises on average, rather than the cross-entropy of the UMAP paper: each
link is drawn as often as its weight says, and brings m random pairs with it, whatever their own weight.
"""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from manifold import Matrix, Problem
from manifold.engine import PairObjective

_EXACT_UP_TO = 1_000
_LEAST_PARTNERS = 32
_SAMPLED_PAIRS = 1_000_000


class CrossEntropy(PairObjective):
    """UMAP's loss: attraction along the graph against the repulsion that its negative samples amount to."""

    exact_links: ClassVar[bool] = False  # the noise is part of how a UMAP looks

    strength: float = Field(default=1.0, ge=0, description="γ, umap-learn's `repulsion_strength`.")
    negatives: float = Field(
        default=5.0, ge=0, description="m, its `negative_sample_rate`. Only γ m matters."
    )
    softness: float = Field(
        default=0.01,
        gt=0,
        description="δ. It bounds the repulsion of close points, as umap-learn's clipping does.",
    )

    def attraction(self, k: Any) -> Any:
        return -np.log(k)

    def repulsion(self, k: Any) -> Any:
        # Beyond 1, which a kernel with time can reach, it goes on in a straight line.
        beyond = np.maximum(k - 1, 0) / self.softness
        return beyond - np.log((1 + self.softness - np.minimum(k, 1)) / (1 + self.softness))

    def attraction_weights(self, problem: Problem) -> Matrix:
        return problem.weights * (1 / float(problem.weights.data.sum(dtype=np.float64)))

    def repulsion_strength(self, problem: Problem) -> float:
        return self.strength * self.negatives / (2 * problem.count**2)

    def resolve(self, problem: Problem) -> Self:
        # The repulsion is steep at short range, where the tree would open many cells.
        settled = self
        if self.engine == "auto" and problem.count > _EXACT_UP_TO and self.precision == "single":
            settled = self.replace(engine="sampled")
        if settled.engine == "sampled":
            return settled.replace(
                partners=self.partners or max(_LEAST_PARTNERS, _SAMPLED_PAIRS // problem.count // 8 * 8)
            )
        return super().resolve(problem)
