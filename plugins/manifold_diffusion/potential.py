"""PHATE's potential distance (Moon and others, 2019): |U_i − U_j|, with U = −log(P^t + ε).

P is the random walk on a kernel in which each point also weighs with itself as the strongest pair does.
"""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import (
    Affinity,
    Array,
    Dissimilarity,
    Distances,
    Matrix,
    Problem,
    build,
    notice,
    part,
    require_memory,
    spans,
)
from manifold_diffusion.cells import coarsened
from manifold_diffusion.walk import knee_time, power, product, stochastic

_EPSILON = 1e-7
_PLAIN = {"features": "euclidean", "distances": "precomputed"}


class Potential(Dissimilarity):
    """PHATE's distance: how differently random walks from two rows spread, on a logarithmic scale."""

    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ()

    base: Dissimilarity | None = Field(
        default=None, description="Finds the neighbours. By default the plain one for the kind of data."
    )
    affinity: Affinity = part({"name": "adaptive", "decay": 40, "reach": 6}, "The walk's kernel.")
    time: int | None = Field(
        default=None, ge=1, description="The steps of the walk, t. By default the knee of its entropy."
    )
    gamma: float = Field(
        default=1.0,
        ge=-1,
        le=1,
        description="Below 1, U = (P^t)^c / c with c = (1 − gamma) / 2: 0 is the root, and −1 is P^t itself.",
    )
    cells: int = Field(
        default=2_000,
        ge=2,
        description="With more rows than this, the walk runs between this many groups of them.",
    )

    def resolve(self, problem: Problem) -> Self:
        base = self.base or build(Dissimilarity, _PLAIN.get(problem.data.kind, "shortest_path")).resolve(
            problem
        )
        return self.replace(base=base)

    def bind(self, problem: Problem) -> Distances:
        chosen = self.resolve(problem)
        weights = problem.replace(dissimilarity=chosen.base, affinity=chosen.affinity).weights
        if (pieces := connected_components(weights, directed=False)[0]) > 1:
            remedy = "" if problem.data.is_graph else " A larger `dissimilarity.affinity.rank` may join them."
            notice(f"The random walk has {pieces} components, and their arrangement means nothing.{remedy}")
        kernel = weights.astype(np.float64) / weights.max() + sparse.eye_array(problem.count, format="csr")
        shares = sparse.eye_array(problem.count, format="csr")
        if problem.count > self.cells:
            kernel, shares = coarsened(kernel, self.cells, problem.rng("cells"))
        size = kernel.shape[0]
        require_memory(40 * size**2, f"A random walk between {size:,} rows or groups", "Use fewer `cells`.")
        walk = stochastic(kernel)
        time = self.time or knee_time(walk)
        if self.time is None:
            notice(f"The random walk takes t = {time} steps, the knee of its entropy.", warn=False)
        spread, exponent = power(walk.toarray(), time), (1 - self.gamma) / 2
        return _between(spread**exponent / exponent if exponent else -np.log(spread + _EPSILON), shares)

    def reference(self) -> Dissimilarity:
        """The base: a map should not be judged by the walk that made it."""
        return self if self.base is None else self.base.reference()


def _between(potentials: Array, shares: Matrix) -> Distances:
    """Euclidean distances between the rows of shares × potentials, which is too large to be formed."""
    potentials -= potentials.mean(axis=0)
    gram = product(potentials, potentials.T)
    norms = np.concatenate(
        [shares[span].multiply(shares[span] @ gram).sum(axis=1) for span in spans(shares.shape[0], 1_024)]
    )

    def rows(indices: Array) -> Array:
        squares = norms[indices, None] + norms - 2 * (shares @ (shares[indices] @ gram).T).T
        return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)

    return Distances(len(norms), rows)
