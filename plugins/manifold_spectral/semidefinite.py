"""A primal-dual interior-point method for the semidefinite program of maximum variance unfolding.

With the first point fixed at the origin, X the Gram matrix of the others, C the centring matrix, E the graph's
incidence matrix and b the squared edge lengths:

    maximise ⟨C, X⟩  with  s = b − diag(E X Eᵀ) ≥ 0,  X ⪰ 0
    minimise b·y     with  Z = Eᵀ diag(y) E − C ⪰ 0,  y ≥ 0

The steps are those of Helmberg, Rendl, Vanderbei and Wolkowicz, with Mehrotra's corrector. Each constraint has
rank one, so the Newton system is just (E X Eᵀ) ∘ (E Z⁻¹ Eᵀ) + diag(s / y), which general solvers do not exploit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve, eigh, inv

from manifold import Array, Matrix, parallel_map, spans
from manifold_spectral.graph import Graph

_ITERATIONS = 80
_BACKTRACK = 0.8


def widest_gram(graph: Graph, bounds: Array, tolerance: float) -> tuple[Array, float]:
    """An n × n Gram matrix that keeps the bounds, and how far at most its variance is from the largest."""
    program = _Program(graph, bounds)
    point = program.start()
    for _ in range(_ITERATIONS):
        if program.gap(point) <= tolerance:
            break
        try:
            point = program.step(point)
        except LinAlgError:
            break  # rounding has caught up; every point so far keeps the bounds
    return np.pad(point.gram, (1, 0)), program.gap(point)


@dataclass(frozen=True, eq=False)
class _Point:
    """X, s, y and Z, or a direction in which they change."""

    gram: Array
    slack: Array
    prices: Array
    stress: Array

    def moved(self, direction: "_Point", share: float) -> "_Point":
        primal = share * _longest_step(self.gram, direction.gram, self.slack, direction.slack)
        dual = share * _longest_step(self.stress, direction.stress, self.prices, direction.prices)
        return _Point(
            self.gram + primal * direction.gram,
            self.slack + primal * direction.slack,
            self.prices + dual * direction.prices,
            self.stress + dual * direction.stress,
        )

    def complementarity(self) -> float:
        total = np.vdot(self.gram, self.stress) + self.slack @ self.prices
        return float(total / (len(self.gram) + len(self.slack)))


class _Program:
    def __init__(self, graph: Graph, bounds: Array) -> None:
        nodes = sparse.eye_array(graph.count, format="csr")
        self.incidence = (nodes[graph.heads] - nodes[graph.tails])[:, 1:]
        self.centring = np.eye(graph.count - 1) - 1 / graph.count
        self.bounds = bounds

    def squared_lengths(self, gram: Array) -> Array:
        return self.incidence.multiply(self.incidence @ gram).sum(axis=1)

    def laplacian(self, prices: Array) -> Matrix:
        return self.incidence.T @ sparse.diags_array(prices) @ self.incidence

    def gap(self, point: _Point) -> float:
        return float(1 - np.vdot(self.centring, point.gram) / (self.bounds @ point.prices))

    def start(self) -> _Point:
        """Strictly feasible on both sides: a Gram matrix from the graph's resistances, and high prices."""
        laplacian = self.laplacian(1 / self.bounds).toarray()
        gram = inv(laplacian) / 2
        gram = (gram + gram.T) / 2
        scale = 2 / eigh(laplacian, self.centring, eigvals_only=True, subset_by_index=(0, 0))[0]
        slack = self.bounds - self.squared_lengths(gram)
        return _Point(gram, slack, scale / self.bounds, scale * laplacian - self.centring)

    def step(self, point: _Point) -> _Point:
        inverse = cho_solve(cho_factor(point.stress, check_finite=False), np.eye(len(point.stress)))
        newton = self._newton_factor(point, inverse)

        def direction(matrix_target: Array, vector_target: Array) -> _Point:
            """Towards X Z = matrix_target Z and s y = vector_target y."""
            wanted = self.squared_lengths(matrix_target) + vector_target - self.bounds
            prices = cho_solve(newton, wanted, check_finite=False)
            stress = self.laplacian(prices)
            gram = matrix_target - point.gram - point.gram @ (stress @ inverse)
            gram = (gram + gram.T) / 2
            return _Point(gram, -self.squared_lengths(gram), prices, stress)

        guess = direction(np.zeros_like(inverse), np.zeros_like(self.bounds))
        now = point.complementarity()
        target = now * max(0.05, point.moved(guess, 1.0).complementarity() / now) ** 2
        better = direction(
            target * inverse - guess.gram @ (guess.stress @ inverse),
            (target - guess.slack * guess.prices) / point.prices,
        )
        return point.moved(better, 0.9)

    def _newton_factor(self, point: _Point, inverse: Array) -> tuple[Array, bool]:
        edges = self.incidence
        left, right = (np.ascontiguousarray((edges @ matrix).T) for matrix in (point.gram, inverse))
        system = np.zeros((len(self.bounds),) * 2)

        def fill(span: slice) -> None:
            columns = slice(span.stop)
            system[span, columns] = (edges[span] @ left)[:, columns] * (edges[span] @ right)[:, columns]

        parallel_map(fill, spans(len(system), 128))
        system[np.diag_indices_from(system)] += point.slack / point.prices
        return cho_factor(system.T, overwrite_a=True, check_finite=False)


def _longest_step(matrix: Array, matrix_change: Array, vector: Array, vector_change: Array) -> float:
    """Nearly the longest step, of at most 1, that leaves the matrix and the vector positive."""
    step = 1 / max(1.0, float(np.max(-vector_change / vector)))
    while step > 1e-8:
        try:
            cho_factor((matrix + step * matrix_change).T, overwrite_a=True, check_finite=False)
            return step
        except LinAlgError:
            step *= _BACKTRACK
    raise LinAlgError("no step keeps the matrix positive definite")
