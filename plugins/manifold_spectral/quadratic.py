"""What the objectives here share: each is a quadratic form, for the optimiser `eigen` to solve."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from manifold import Array, Evaluation, Loss, Matrix, Objective, Problem, QuadraticForm, parallel_map, spans
from manifold._shared import members


@dataclass(frozen=True, eq=False, kw_only=True)
class Gram(QuadraticForm):
    """Minus a Gram matrix for each piece of the data, on the diagonal. Where a piece lies makes no difference."""

    centred: bool = False
    scaled: bool = True
    pieces: Array
    added: float | None = None
    """The constant that made the dissimilarities Euclidean, if that was asked for."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Walk(QuadraticForm):
    """A Laplacian whose axes fade as a random walk's modes do in `time` steps: by (1 − eigenvalue)^time."""

    time: int


class QuadraticObjective(Objective):
    """An objective whose minimum is a set of eigenvectors."""

    offers: ClassVar[tuple[str, ...]] = ("quadratic_form",)
    uses_kernel: ClassVar[bool] = False

    @abstractmethod
    def form(self, problem: Problem) -> QuadraticForm: ...

    def bind(self, problem: Problem) -> Loss:
        return QuadraticLoss(self.resolve(problem).form(problem))


class QuadraticLoss(Loss):
    """The form's value at any coordinates Y, which need not meet its constraint.

    It is the distortion trace((Yᵀ B Y)⁻¹ Yᵀ A Y) of the centred Y, which no affine change of Y alters. For a
    Gram matrix G = −A it is the strain |G − Y Yᵀ|² / |G|².
    """

    def __init__(self, form: QuadraticForm) -> None:
        self._form = form

    def quadratic_form(self) -> QuadraticForm:
        return self._form

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        form, mass = self._form, mass_of(self._form)
        if form.scaled:
            return self._strain(coordinates)
        points = coordinates - mass @ coordinates / mass.sum()
        pulled = product(form.matrix, points)
        weighted = mass[:, None] * points
        inverse = np.linalg.pinv(points.T @ weighted, hermitian=True)
        ratio = inverse @ points.T @ pulled
        return Evaluation(float(np.trace(ratio)), 2 * (pulled - weighted @ ratio) @ inverse)

    def _strain(self, coordinates: Array) -> Evaluation:
        form = self._form
        points, pushed = np.empty((2, *coordinates.shape))
        for rows in members(form.pieces) if isinstance(form, Gram) else [np.arange(len(points))]:
            points[rows] = own = coordinates[rows] - coordinates[rows].mean(axis=0)
            pushed[rows] = own @ (own.T @ own)
        pulled, size = product(form.matrix, points), np.linalg.norm(form.matrix) ** 2 or 1.0
        strain = 1 + np.vdot(points, 2 * pulled + pushed) / size
        return Evaluation(max(0.0, float(strain)), 4 * (pulled + pushed) / size)


def mass_of(form: QuadraticForm) -> Array:
    return np.ones(form.matrix.shape[0]) if form.mass is None else np.asarray(form.mass, np.float64)


def product(matrix: Matrix, columns: Array) -> Array:
    """matrix @ columns, on the run's threads."""
    return np.concatenate(parallel_map(lambda span: matrix[span] @ columns, spans(matrix.shape[0], 2_048)))
