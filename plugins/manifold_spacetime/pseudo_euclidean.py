"""Proposition 2: any symmetric matrix C with a zero diagonal is |x_i − x_j|² − |t_i − t_j|² for some x and t.

With J the centring matrix, the eigenvectors of K = −½ J C J give the axes: positive eigenvalues are space and
negative ones are time.
"""

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from manifold import Array, Initializer, Matrix, Problem


class PseudoEuclidean(Initializer):
    """The spectral space-time embedding of C = −log p, where p is the affinity."""

    scale: float | None = Field(
        default=1e-4, gt=0, description="The standard deviation of the first axis; null keeps the true size."
    )

    def start(self, problem: Problem) -> Array:
        rng = problem.rng("init")
        coordinates = embed(problem.weights, problem.dimensions, problem.time_dimensions, rng)
        if self.scale is None:
            return coordinates
        coordinates /= coordinates[:, 0].std() or 1.0
        return self.scale * (coordinates + 0.01 * rng.standard_normal(problem.shape))


def embed(weights: Matrix, space: int, time: int, rng: np.random.Generator) -> Array:
    """The leading axes. Pairs without a weight get a tenth of the smallest, as −log 0 is infinite."""
    count = weights.shape[0]
    bonds = sparse.csr_array(weights, dtype=np.float64, copy=True)
    bonds.eliminate_zeros()
    floor = bonds.data.min() / 10
    bonds.data = np.log(bonds.data / floor)
    farthest = -np.log(floor / weights.sum())

    # C = farthest (11ᵀ − I) − bonds, and J removes the first term, so K stays sparse.
    def gram(vectors: Array) -> Array:
        centred = vectors - vectors.mean(axis=0)
        product = (farthest * centred + bonds @ centred) / 2
        return product - product.mean(axis=0)

    if count <= max(500, 4 * (space + time)):
        values, vectors = np.linalg.eigh(gram(np.eye(count)))
    else:
        operator = LinearOperator((count, count), gram, dtype=np.float64)
        values, vectors = eigsh(operator, 2 * max(space, time), which="BE", v0=rng.standard_normal(count))
    coordinates = np.zeros((count, space + time))
    for first, wanted, sign in ((0, space, 1), (space, time, -1)):
        best = np.argsort(-sign * values)[:wanted]
        coordinates[:, first : first + len(best)] = vectors[:, best] * np.sqrt(
            np.maximum(sign * values[best], 0)
        )
    return coordinates
