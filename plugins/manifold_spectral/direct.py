"""The lowest eigenvectors of A y = λ B y, with one coordinate for each point."""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh, splu

from manifold import Array, Matrix, QuadraticForm, notice, require_memory
from manifold._shared import envelope, members, side_by_side
from manifold_spectral.quadratic import Gram, Walk, mass_of, product

_DENSE_UP_TO = 400
_CHEAP_FACTOR = 3e10  # operations, by the envelope's bound
_NARROW = 500  # the envelope's width at which a factor costs as much as the iterations, at any size
_LANCZOS_VECTORS = 40
_LANCZOS_RESTARTS = 60
_SHIFT = 1e-13


def solve_directly(form: QuadraticForm, dimensions: int, rng: np.random.Generator) -> Array:
    """At most `dimensions` axes, the most important first."""
    mass, pieces = mass_of(form), pieces_in(form)
    if pieces.any():
        notice(
            f"The graph has {pieces.max() + 1} components. Each was mapped alone and they were set side by "
            "side, so their arrangement means nothing."
        )
        return side_by_side(_each_alone(form, pieces, dimensions, rng), pieces)
    values, vectors = lowest(form.matrix, mass, form.centred, form.scaled, dimensions, rng)
    return vectors * axis_lengths(form, values)


def pieces_in(form: QuadraticForm) -> Array:
    """A label from 0 for each point. The form says nothing of where one piece lies from another."""
    if isinstance(form, Gram):
        return form.pieces
    if form.centred and sparse.issparse(form.matrix):
        return connected_components(form.matrix != 0, directed=False)[1]
    return np.zeros(form.matrix.shape[0], int)


def axis_lengths(form: QuadraticForm, values: Array) -> Array:
    """Factors for B-orthonormal eigenvectors: to unit variance before any fading, or to the Gram matrix's own scale."""
    if not form.scaled:
        steps = form.time if isinstance(form, Walk) else 0
        # A walk that mixes in one step, as in a clique, would leave no map at all.
        return np.sqrt(mass_of(form).sum()) * np.maximum(np.abs(1 - values), 1e-9) ** steps
    return np.sqrt(np.where(values < -1e-14 * np.abs(values).max(initial=0), -values, 0))


def lowest(
    matrix: Matrix, mass: Array, centred: bool, gram: bool, wanted: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Works on N = B^-½ A B^-½ / size, whose eigenvalues lie within ±1, with the trivial one moved above."""
    count, roots = len(mass), np.sqrt(mass)
    wanted = min(wanted, count - centred)
    if not wanted:
        return np.empty(0), np.empty((count, 0))
    trivial = centred * roots / np.linalg.norm(roots)
    if sparse.issparse(matrix):
        normal = sparse.csr_array(matrix / roots[:, None] / roots)
        size = float((abs(matrix).sum(axis=1) / mass).max()) or 1.0
        normal /= size
    else:
        size = float(np.linalg.norm(matrix) / mass.min()) or 1.0

    def times(vector: Array) -> Array:
        image = normal @ vector if sparse.issparse(matrix) else product(matrix, vector / roots) / roots / size
        return image + 2 * trivial * (trivial @ vector)

    start = rng.standard_normal(count)
    operator = LinearOperator((count, count), times, dtype=np.float64)
    if count <= max(_DENSE_UP_TO, 4 * wanted):
        dense = normal.toarray() if sparse.issparse(matrix) else matrix / np.outer(roots, roots * size)
        values, vectors = eigh(dense + 2 * np.outer(trivial, trivial), subset_by_index=(0, wanted - 1))
    elif gram or not sparse.issparse(matrix):
        values, vectors = eigsh(operator, wanted, which="SA", v0=start)
    else:
        values, vectors = _lowest_sparse(normal, operator, trivial, wanted, start)
    order = np.argsort(values)
    return size * values[order], vectors[:, order] / roots[:, None]


def _lowest_sparse(
    normal: Matrix, operator: LinearOperator, trivial: Array, wanted: int, start: Array
) -> tuple[Array, Array]:
    """A thin manifold has close eigenvalues but a sparse factor. Data of many dimensions has the opposite."""
    widths = envelope(normal)
    if widths @ widths > min(_CHEAP_FACTOR, _NARROW**2 * len(widths)):
        vectors = max(_LANCZOS_VECTORS, 3 * wanted)
        try:
            return eigsh(
                operator, wanted, which="SA", v0=start, ncv=vectors, maxiter=_LANCZOS_RESTARTS, tol=1e-6
            )
        except ArpackNoConvergence:
            # A minimum-degree order fills in a fraction of the envelope, twice over at 12 bytes an entry.
            require_memory(8 * widths.sum(), f"Factorising the graph of {len(start):,} rows")
    shifted = sparse.csc_array(normal + _SHIFT * sparse.eye_array(len(start)))
    factor = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(vector: Array) -> Array:
        solution = factor.solve(vector - trivial * (trivial @ vector))
        return solution - trivial * (trivial @ solution)

    values, found = eigsh(LinearOperator(normal.shape, solve, dtype=np.float64), wanted, v0=start, tol=1e-10)
    return 1 / values - _SHIFT, found


def _each_alone(form: QuadraticForm, pieces: Array, dimensions: int, rng: np.random.Generator) -> Array:
    """Solved as one, each piece would collapse to a point. Those without a scale get areas by their size."""
    mass, coordinates = mass_of(form), np.zeros((len(pieces), dimensions))
    for rows in members(pieces):
        if len(rows) > 1:
            block = form.matrix[np.ix_(rows, rows)] if form.scaled else form.matrix[rows][:, rows]
            values, axes = lowest(block, mass[rows], form.centred, form.scaled, dimensions, rng)
            axes *= axis_lengths(form, values)
            if not form.scaled and axes.any():
                axes *= np.sqrt(len(rows) / len(pieces)) / np.abs(axes).max()
            coordinates[rows, : axes.shape[1]] = axes
    return coordinates
