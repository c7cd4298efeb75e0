"""Solving B x = g for an objective's curvature B, which is usually the Laplacian of its attraction.

A dense B gets a Cholesky factor. A sparse one is thinned, and then factorised if the factor stays sparse.
Otherwise a fixed number of Chebyshev iterations stand in. Unlike conjugate gradients they are one linear,
positive definite map, which a quasi-Newton method needs.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from manifold import Array, Loss, Matrix, Problem, parallel_map, require_memory
from manifold._shared import envelope

Solver = Literal["auto", "direct", "iterative"]

_SHARES = 16  # thinning keeps every entry of at least 1/16 of its row's diagonal
_FINE_SHARES = 64  # for a cheap factor; finer still finds no lower minima
_ITERATIONS = 12
_LOWEST_MODE = 0.005  # the share of the largest eigenvalue down to which the iterations are accurate
_ENTRIES_PER_CALL = 30_000  # an iteration's overhead in Python, in matrix entries
_WORTH_A_TRY = 3_000_000  # an envelope so small that trying costs under a second
_TIME_STIFFNESS = 4.0

_prepared: WeakKeyDictionary[Loss, dict[tuple[float, Solver], "Curvature"]] = WeakKeyDictionary()


def newton_step(problem: Problem, loss: Loss, gradient: Array, ridge: float, solver: Solver) -> Array:
    """B⁻¹ gradient. The factor is kept for as long as the loss lives, also across a wrapper's restarts."""
    known = _prepared.setdefault(loss, {})
    if (ridge, solver) not in known:
        known[ridge, solver] = Curvature(loss.curvature(), ridge, solver)
    curvature, space = known[ridge, solver], gradient.shape[1] - problem.time_dimensions
    extra = loss.extra_curvature()
    plain = [column for column in range(space) if column not in extra]
    step = np.empty_like(gradient)
    step[:, plain] = curvature.solve(gradient[:, plain])
    for column, diagonal in extra.items():
        step[:, column] = curvature.iterate(gradient[:, column], diagonal)
    # Attraction is concave in time, so its Laplacian says no more there than how heavy each point is.
    step[:, space:] = gradient[:, space:] / (_TIME_STIFFNESS * curvature.diagonal[:, None])
    return step


class Curvature:
    """B + ridge × its mean diagonal. The ridge is all that holds back a part that nothing attracts."""

    def __init__(self, matrix: Matrix, ridge: float, solver: Solver) -> None:
        count = matrix.shape[0]
        shift = ridge * (float(matrix.diagonal().mean()) or 1.0)
        self.diagonal = matrix.diagonal() + shift
        self.solve: Callable[[Array], Array]
        if not sparse.issparse(matrix) and solver != "iterative":
            require_memory(8 * count**2, f"The factor of a dense curvature of {count:,} rows")
            matrix = np.array(matrix, np.float64, order="F")
            np.fill_diagonal(matrix, self.diagonal)
            factor = linalg.cho_factor(matrix, overwrite_a=True, check_finite=False)
            self.solve = partial(linalg.cho_solve, factor, check_finite=False)
            return
        matrix = sparse.csr_array(matrix, dtype=np.float64)
        self._matrix = _ridged(_thinned(matrix, _SHARES), shift)
        self.diagonal = self._matrix.diagonal()
        self._highest = float((abs(self._matrix).sum(axis=1) / self.diagonal).max())  # Gershgorin's bound
        self.solve = self._factor(matrix, shift, solver) or self._iterate_columns

    def _factor(self, whole: Matrix, shift: float, solver: Solver) -> Callable[[Array], Array] | None:
        """The exact solver, unless its factor would cost more to apply than the iterations."""
        if solver == "iterative":
            return None
        matrix, fill = self._matrix, envelope(self._matrix).sum()
        affordable = _ITERATIONS * (matrix.nnz + _ENTRIES_PER_CALL)
        if solver == "auto" and fill > max(affordable / 2, _WORTH_A_TRY):
            return None
        if fill <= affordable / 2:
            # A factor makes use of the weak links that thinning blurs: it mostly ends in lower minima.
            # Iterations, and a factor that fills in, would only be slowed by them.
            fine = _ridged(_thinned(whole, _FINE_SHARES), shift)
            if (fine_fill := envelope(fine).sum()) <= affordable / 2:
                matrix, fill = fine, fine_fill
        require_memory(24 * fill, "The factor of the curvature", "Use `solver: iterative`.")
        factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return factor.solve if solver == "direct" or factor.nnz <= affordable else None

    def _iterate_columns(self, columns: Array) -> Array:
        return np.column_stack(parallel_map(self.iterate, list(columns.T)))

    def iterate(self, right: Array, extra: Array | float = 0.0) -> Array:
        """Roughly (B + diag(extra))⁻¹ right. An infinite entry of `extra` holds its point still."""
        inverse = 1 / (self.diagonal + extra)
        extra = np.where(np.isfinite(extra), extra, 0.0)
        centre, radius = self._highest * (1 + _LOWEST_MODE) / 2, self._highest * (1 - _LOWEST_MODE) / 2
        residual, ratio = inverse * right, radius / centre
        change = residual / centre
        solution = change.copy()
        for _ in range(_ITERATIONS):
            residual -= inverse * (self._matrix @ change + extra * change)
            following = 1 / (2 * centre / radius - ratio)
            change = following * ratio * change + (2 * following / radius) * residual
            solution += change
            ratio = following
        return solution


def _ridged(matrix: Matrix, shift: float) -> Matrix:
    return sparse.csr_array(matrix + shift * sparse.eye_array(matrix.shape[0]))


def _thinned(matrix: Matrix, shares: int) -> Matrix:
    """A Laplacian with the same expected value: an edge below a floor is kept by chance, and raised to it."""
    count, diagonal = matrix.shape[0], matrix.diagonal()
    if matrix.nnz <= shares * count:
        return matrix
    edges, surplus = sparse.triu(matrix, 1, format="coo"), matrix.sum(axis=1)
    if edges.data.max() > 0 or (surplus < -1e-6 * diagonal).any():
        return matrix  # no Laplacian, so dropping entries could make it indefinite
    floors = np.minimum(diagonal[edges.row], diagonal[edges.col]) / shares
    kept = np.random.default_rng(0).random(edges.nnz) * floors < -edges.data
    weights = np.maximum(-edges.data[kept], floors[kept])
    upper = sparse.csr_array((weights, (edges.row[kept], edges.col[kept])), shape=matrix.shape)
    both = upper + upper.T
    return sparse.diags_array(both.sum(axis=1) + np.maximum(surplus, 0)) - both
