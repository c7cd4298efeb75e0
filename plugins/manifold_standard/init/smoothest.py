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
from manifold.engine import jit

_DENSE_UP_TO = 200
_BLOCK = 8
_SPARE = 3  # the fewest vectors beyond those wanted
_DECISIVE = 2  # the leading vectors, which must converge; a fold along a later one has room to open
_TOLERANCE = 0.1
_GROWTH = 1e4  # of one round; more would drown the block's weaker vectors in float32
_CHEAP_FACTOR = 3e10  # operations, by the envelope's bound
_THIN = 2e-3  # eigenvalues below this lie so close that small residuals prove little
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
    smooth = _Smoother(walk)

    vectors, cutoff, converged = (
        rng.standard_normal((count, -(-(wanted + _SPARE) // _BLOCK) * _BLOCK)),
        1.0,
        False,
    )
    while iterations > 0 and not converged:
        degree = min(iterations, int(np.arccosh(_GROWTH) / np.arccosh((2 + cutoff) / (2 - cutoff))))
        vectors, values, misfits = _resolved(smooth.filtered(vectors, cutoff, degree), smooth.step, trivial)
        cutoff, iterations = float(np.clip(values[-1], 1e-6, 1.0)), iterations - degree
        settled = misfits <= _TOLERANCE * (2 * values[-1] - values)
        converged = bool(settled[: min(wanted, _DECISIVE)].all()) and cutoff < 1
    if (cutoff < _THIN or not converged) and np.square(envelope(walk)).sum() <= _CHEAP_FACTOR:
        shifted = sparse.csc_array((1 + 1e-10) * sparse.eye_array(count) - walk)
        factor = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        for _ in range(_INVERSIONS):
            vectors = _resolved(factor.solve(vectors), walk.__matmul__, trivial, np.float64)[0]
        converged = True
    return vectors[:, :wanted] / roots[:, None], converged


class _Smoother:
    """Products with the walk, in float32."""

    def __init__(self, walk: Matrix) -> None:
        self._walk = (
            walk.indptr.astype(np.int64),
            walk.indices.astype(np.uint32),
            walk.data.astype(np.float32),
        )

    def step(self, vectors: Array, slope: float = 1, shift: float = 0, less: Array | None = None) -> Array:
        """slope × walk × vectors + shift × vectors − less, written over `less`."""
        out, factors = np.zeros_like(vectors) if less is None else less, np.array([slope, shift], np.float32)
        parallel_map(
            lambda span: _step(span.start, span.stop, *self._walk, factors, vectors, out),
            spans(len(out), 8_192),
        )
        return out

    def filtered(self, vectors: Array, cutoff: float, degree: int) -> Array:
        """By the polynomial that stays within ±1 for eigenvalues from `cutoff` to 2, and grows fastest below."""
        slope, shift = 2 / (2 - cutoff), cutoff / (2 - cutoff)
        before = np.array(vectors, np.float32, order="C")
        now = self.step(before, slope, shift)
        for _ in range(degree - 1):
            before, now = now, self.step(now, 2 * slope, 2 * shift, before)
        return now


@jit
def _step(
    first: int,
    last: int,
    starts: Array,
    others: Array,
    weights: Array,
    factors: Array,
    vectors: Array,
    out: Array,
) -> None:
    """Eight columns at a time, whose sums stay in registers."""
    for left in range(0, vectors.shape[1], _BLOCK):
        at = np.uint64(left)
        for row in range(np.uint64(first), np.uint64(last)):
            a = b = c = d = e = f = g = h = np.float32(0)
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)])):
                w, v = weights[entry], vectors[others[entry], at:]
                a, b, c, d = a + w * v[0], b + w * v[1], c + w * v[2], d + w * v[3]
                e, f, g, h = e + w * v[4], f + w * v[5], g + w * v[6], h + w * v[7]
            for place, total in enumerate((a, b, c, d, e, f, g, h)):
                column = left + place
                out[row, column] = factors[0] * total + factors[1] * vectors[row, column] - out[row, column]


def _resolved(
    vectors: Array, step: Callable[[Array], Array], trivial: Array, dtype: type = np.float32
) -> tuple[Array, Array, Array]:
    """The best eigenvectors within their span, with the eigenvalues and the lengths of the residuals."""
    basis = vectors.astype(np.float64)
    for _ in range(2):  # through the Gram matrix, which is quick, and twice, which makes it exact
        basis -= trivial @ (trivial.T @ basis)
        sizes, turn = np.linalg.eigh(basis.T @ basis)
        basis = basis @ (turn / np.sqrt(np.maximum(sizes, 1e-15 * sizes[-1])))
    images = basis - step(np.ascontiguousarray(basis, dtype))
    values, rotation = np.linalg.eigh(basis.T @ images)
    squares = np.diag(rotation.T @ (images.T @ images) @ rotation) - values**2
    return basis @ rotation, values, np.sqrt(np.maximum(squares, 0))
