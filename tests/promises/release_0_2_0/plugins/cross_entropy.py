# cross_entropy.py
import numpy as np
from pydantic import Field

import manifold
from manifold.engine import PairObjective


class CrossEntropy(PairObjective):
    """UMAP's cross-entropy between the affinity and the kernel, for kernels of at most 1."""

    gamma: float | None = Field(
        default=None, gt=0, lt=1, description="The weight of the repulsion; by default 25 / rows."
    )

    def resolve(self, problem):
        # UMAP repels a few sampled points per edge, which amounts to a weight that falls as 1 / rows.
        gamma = self.gamma or min(0.5, 25 / problem.count)
        return super().resolve(problem).replace(gamma=gamma)

    def attraction_weights(self, problem):
        return problem.weights / problem.weights.max()

    def attraction(self, k):
        return -np.log(k) - self.gamma * self.repulsion(k)

    def repulsion(self, k):
        return -np.log((1.001 - k) / 1.001)  # -log(1 - k), kept finite where two points meet

    def repulsion_strength(self, problem):
        return self.gamma


@manifold.hookimpl
def manifold_register(registry):
    registry.add("objective", "cross_entropy", CrossEntropy)
    parts = {"affinity": "uniform_knn", "kernel": "rational", "objective": "cross_entropy"}
    registry.preset("umap_like", "UMAP's kernel and objective on a neighbour graph.", **parts)
