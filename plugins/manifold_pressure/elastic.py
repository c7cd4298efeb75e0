"""The elastic embedding (Carreira-Perpiñán, 2010): E = Σ w⁺ d² + λ Σ w⁻ exp(−d²), over ordered pairs.

w⁺ is the affinity and w⁻ the repulsion's weights, each scaled to sum to 1. With another kernel k than the
Gaussian, d² is −log k and exp(−d²) is k.
"""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import DataError, Matrix, Problem, SpecError, require_memory
from manifold._shared import masses_of
from manifold.engine import PairObjective

_BYTES_PER_PAIR = 48  # the distances, and the weights in both precisions with their indices
_ROWS_PER_STRENGTH, _WEAKEST, _STRONGEST = 20, 3.0, 100.0
"""Too strong a repulsion for the rows packs them into an even disc, which folds curves and mixes groups."""


class ElasticEmbedding(PairObjective):
    """Attraction along the affinity against a repulsion of fixed strength, with no normaliser."""

    strength: float | None = Field(
        default=None,
        gt=0,
        description="λ. More spreads the map out more evenly. By default a twentieth of the rows, from 3 to 100.",
    )
    weighting: Literal["uniform", "distance"] = Field(
        default="uniform",
        description="Pairs repel alike, or by their squared dissimilarity, which needs all pairs in memory.",
    )

    def attraction(self, k: Any) -> Any:
        return -np.log(k)

    def repulsion(self, k: Any) -> Any:
        return k

    def attraction_weights(self, problem: Problem) -> Matrix:
        weights = problem.weights
        total = float(weights.data.sum(dtype=np.float64))
        return weights if np.isclose(total, 1, 4 * np.finfo(weights.dtype).eps, 0) else weights / total

    def repulsion_weights(self, problem: Problem) -> Matrix | None:
        if self.weighting == "uniform":
            return None
        distances = problem.distances.pairs()
        known = np.isfinite(distances)
        farthest = distances.max(where=known, initial=0.0)
        if not farthest:
            raise DataError(
                f"No two rows of {problem.data.origin} have a known, non-zero dissimilarity. "
                "Use `weighting: uniform`."
            )
        distances[~known] = farthest  # such as between the parts of a graph
        squares = np.square(distances / farthest, out=distances)
        squares += squares.T
        masses = masses_of(problem.data)
        total = squares.sum() if masses is None else masses @ squares @ masses
        return sparse.csr_array(np.divide(squares, total, out=squares))

    def repulsion_strength(self, problem: Problem) -> float:
        masses = masses_of(problem.data)
        pairs = problem.count**2 - (problem.count if masses is None else float(masses @ masses))
        return self._strength(problem) / (pairs if self.weighting == "uniform" else 1)

    def _strength(self, problem: Problem) -> float:
        return self.strength or min(max(problem.count / _ROWS_PER_STRENGTH, _WEAKEST), _STRONGEST)

    def resolve(self, problem: Problem) -> Self:
        if self.strength is None:
            return self.replace(strength=self._strength(problem)).resolve(problem)
        if self.weighting == "uniform":
            return super().resolve(problem)
        if self.engine == "tree":
            raise SpecError(
                "The tree needs pairs that repel alike. Use `weighting: uniform` or `engine: exact`.",
                ("engine",),
            )
        purpose = f"Weighting all pairs of {problem.count:,} rows by distance"
        require_memory(_BYTES_PER_PAIR * problem.count**2, purpose, "Use `weighting: uniform`.")
        return self.replace(engine="exact")
