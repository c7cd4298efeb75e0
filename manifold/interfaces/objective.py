"""What a map minimises: the `Objective`, and the `Loss` that it becomes on a problem."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from manifold.data import Array, Matrix
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem


class Objective(Component):
    """What the coordinates should minimise.

    It may offer "gradient", "forces", "curvature" and "quadratic_form" (see `Loss`), and "missing" if it can
    do without some of the dissimilarities. It offers "row_weights" if it heeds `problem.data.row_weights`, and
    "batches" if it sees the data through the affinity alone.
    """

    slot: ClassVar[str] = "objective"
    offers: ClassVar[tuple[str, ...]] = ("gradient",)
    uses_kernel: ClassVar[bool] = True

    @abstractmethod
    def bind(self, problem: Problem) -> Loss: ...


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An objective at some coordinates. `value` is None only if it was not asked for.

    Write the gradient of a pairwise objective as Σ_j c_ij (y_i − y_j). If the objective offers "forces",
    `pull` and `push` are the attractive and the repulsive part of Σ_j c_ij for each point, both positive,
    so `pull − push` is the curvature that point i meets along a new axis.
    """

    value: float | None
    gradient: Array
    pull: Array | None = None
    push: Array | None = None


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """Minimise trace(Yᵀ A Y) subject to Yᵀ B Y = I, with A = `matrix` and B = diag(`mass`), or I if None.

    With `centred`, the constant vector is a trivial solution and is left out. With `scaled`, A is minus a
    Gram matrix, and each axis is scaled by the root of its eigenvalue's magnitude.
    """

    matrix: Matrix
    mass: Array | None = None
    centred: bool = True
    scaled: bool = False


class Loss(ABC):
    """An objective bound to a problem. Coordinates are n × d, with any time-like columns last."""

    estimated: bool = False
    """Whether `measure` is an approximation."""
    noisy: bool = False
    """Whether `evaluate` rests on one fixed sample, and `rough` on a fresh one at each point.

    A line search needs the first. An optimiser that averages over its steps should use the second to the end.
    """

    @abstractmethod
    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        """The value and the gradient. Equal arguments must give equal bits, or runs cannot resume.

        `exaggeration` multiplies the attraction in the gradient of the space-like columns, and never changes
        the value. It is 1 unless the objective offers "forces". With `value=False` the value may be skipped.
        """

    def measure(self, coordinates: Array) -> float:
        """The value to report, as exact as can be afforded once."""
        value = self.evaluate(coordinates).value
        assert value is not None
        return value

    def rough(self) -> Loss:
        """A cheaper approximation, good enough for steps that are still far from the minimum."""
        return self

    def at(self, progress: float) -> Loss:
        """What to descend after this share of the steps, from 0 to 1, if the terms are phased in or out.

        Like exaggeration, it changes the gradient and never the value. `adam` asks for it at every step. An
        optimiser that does not ask descends this loss throughout, which must also give a sound map.
        """
        return self

    def curvature(self) -> Matrix:
        """A positive semi-definite n × n stand-in for the Hessian of each column. Offered as "curvature"."""
        raise NotImplementedError

    def extra_curvature(self) -> dict[int, Array]:
        """For columns that are stiffer than `curvature`, what to add to its diagonal. Infinity holds a point still."""
        return {}

    def stiffness(self) -> float | None:
        """The mean diagonal of the curvature, if known. Its inverse is a natural learning rate."""
        return None

    def quadratic_form(self) -> QuadraticForm:
        """The objective as an eigenproblem. Offered as "quadratic_form"."""
        raise NotImplementedError
