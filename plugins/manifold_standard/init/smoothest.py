"""The lowest eigenvectors of a connected graph's normalised Laplacian L, as exact as a start needs them.

A block of vectors is smoothed by Chebyshev polynomials in L until its residuals are small beside the gap to
the rest of the spectrum. A long thin graph, where that is slow, has a sparse factor, and is smoothed by L⁻¹.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from manifold import Array, Matrix, parallel_map, spans
from manifold._shared import envelope

_DENSE_UP_TO = 200
_SPARE = 6
_TOLERANCE = 0.05
_GROWTH = 1e4  # of one round; more would drown the block's weaker vectors in float32
_CHEAP_FACTOR = 3e10  # operations, by the envelope's bound
_INVERSIONS = 8


def smoothest(weights: Matrix, wanted: int, iterations: int, rng: np.random.Generator) -> tuple[Array, bool]:
    """At most `wanted` coordinates for each node, and whether they have converged."""
    count = weights.shape[0]
    roots = np.sqrt(weights.sum(axis=1, dtype=np.float64))
    scaled = weights.data / (np.repeat(roots, np.diff(weights.indptr)) * roots[weights.indices])
    walk = sparse.csr_array((scaled, weights.indices, weights.indptr), weights.shape)  # I − L
    trivial = roots[:, None] / np.linalg.norm(roots)
    if count <= max(_DENSE_UP_TO, 4 * wanted):
        vectors = linalg.eigh(walk.toarray() - 3 * trivial @ trivial.T)[1][:, :0:-1]
        return vectors[:, :wanted] / roots[:, None], True
    bands = [walk[span].astype(np.float32) for span in spans(count, 8_192)]

    def step(vectors: Array) -> Array:
        return np.concatenate(parallel_map(lambda band: band @ vectors, bands))

    vectors, cutoff, converged = rng.standard_normal((count, wanted + _SPARE)), 1.0, False
    while iterations > 0 and not converged:
        degree = min(iterations, int(np.arccosh(_GROWTH) / np.arccosh((2 + cutoff) / (2 - cutoff))))
        vectors, values, misfits = _resolved(_filtered(step, vectors, cutoff, degree), step, trivial)
        cutoff, iterations = float(np.clip(values[-1], 1e-6, 1.0)), iterations - degree
        converged = (
            bool((misfits[:wanted] <= _TOLERANCE * (2 * values[-1] - values[:wanted])).all()) and cutoff < 1
        )
    if not converged and np.square(envelope(walk)).sum() <= _CHEAP_FACTOR:
        shifted = sparse.csc_array((1 + 1e-10) * sparse.eye_array(count) - walk)
        factor = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        for _ in range(_INVERSIONS):
            vectors = _resolved(factor.solve(vectors), walk.__matmul__, trivial, np.float64)[0]
        converged = True
    return vectors[:, :wanted] / roots[:, None], converged


def _filtered(step: Callable[[Array], Array], vectors: Array, cutoff: float, degree: int) -> Array:
    """By the polynomial that stays within ±1 for eigenvalues from `cutoff` to 2, and grows fastest below."""
    slope, shift = np.float32(2 / (2 - cutoff)), np.float32(cutoff / (2 - cutoff))
    before = np.ascontiguousarray(vectors, np.float32)
    now = slope * step(before) + shift * before
    for _ in range(degree - 1):
        following = step(now)
        following *= 2 * slope
        following += 2 * shift * now
        following -= before
        before, now = now, following
    return now


def _resolved(
    vectors: Array, step: Callable[[Array], Array], trivial: Array, dtype: type = np.float32
) -> tuple[Array, Array, Array]:
    """The best eigenvectors within their span, with the eigenvalues and the lengths of the residuals."""
    basis = linalg.qr(np.hstack([trivial, vectors]), mode="economic", check_finite=False)[0][:, 1:]
    images = basis - step(np.ascontiguousarray(basis, dtype))
    values, rotation = np.linalg.eigh(basis.T @ images)
    squares = np.diag(rotation.T @ (images.T @ images) @ rotation) - values**2
    return basis @ rotation, values, np.sqrt(np.maximum(squares, 0))
