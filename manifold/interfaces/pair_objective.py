"""Objectives that attract along the affinity's entries and repel between all pairs."""

import math
from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.data.row_roles import masses_of
from manifold.engine.passes import balanced, total_of
from manifold.engine.sums import TREE_DIMENSIONS, EdgeSum, LinkedSum, PairSum, Sums, complete
from manifold.engine.term import Term
from manifold.engine.thinning import thinned
from manifold.errors import SpecError
from manifold.interfaces.objective import Evaluation, Loss, Objective
from manifold.interfaces.problem import Problem

_EXACT_UP_TO = 2_000
_MEASURED_IN_DOUBLE_UP_TO = 6_000
_MEASURED_EXACTLY_UP_TO = 100_000
_MEASURING_ANGLE = 0.2
_SAMPLED_AND_MEASURED_EXACTLY_UP_TO = 10_000
_MEASURING_PARTNERS = 1_024
_LEAST_PARTNERS = 128
_SAMPLED_PAIRS = 4_000_000
_ROUGH_WIDENING = 2.0
_LARGEST_TIME_EXPONENT = 40.0


class PairObjective(Objective):
    """E = Σ w_ij attraction(k_ij) + strength × g(Σ v_ij repulsion(k_ij)) + constant, over ordered pairs.

    k is the kernel's similarity and w the affinity. g is the logarithm if `normalised`, and v is 1 unless
    `repulsion_weights` says otherwise. Define `attraction` and `repulsion` as formulas in k (see `Term`).
    Under row weights, v is multiplied by those of both rows, scaled to a mean of 1.
    """

    offers: ClassVar[tuple[str, ...]] = ("gradient", "forces", "curvature", "row_weights", "batches")
    normalised: ClassVar[bool] = False
    scale_free: ClassVar[bool] = False
    """Whether E is unchanged when every k is multiplied by one factor. It lets overflow in time be avoided."""
    exact_links: ClassVar[bool] = True
    """Whether sampled repulsion sums the affinity's pairs exactly. It costs a pass over them, and saves much noise."""

    engine: Literal["auto", "exact", "tree", "sampled"] = Field(
        default="auto",
        description=f"How all pairs are summed. Above {_EXACT_UP_TO:,} points auto takes the tree, or samples where "
        "that does not reach.",
    )
    angle: float = Field(
        default=0.4, gt=0, le=1, description="The tree's opening angle; smaller is more exact."
    )
    precision: Literal["single", "double"] = Field(
        default="single", description="Double needs the exact engine."
    )
    partners: int | None = Field(
        default=None,
        ge=4,
        description=f"The others that repel a point in a sampled step: {_LEAST_PARTNERS}, or more on few rows.",
    )

    @abstractmethod
    def attraction(self, k: Any) -> Any: ...

    @abstractmethod
    def repulsion(self, k: Any) -> Any: ...

    def attraction_weights(self, problem: Problem) -> Matrix:
        return problem.weights

    def repulsion_weights(self, problem: Problem) -> Matrix | None:
        """Symmetric weights with an empty diagonal, or None for 1 on every pair, which the tree needs."""
        return None

    def repulsion_strength(self, problem: Problem) -> float:
        return 1.0

    def constant(self, weights: Matrix) -> float:
        return 0.0

    def resolve(self, problem: Problem) -> Self:
        fits_tree = problem.dimensions <= TREE_DIMENSIONS and self.precision == "single"
        if self.engine == "tree" and not fits_tree:
            raise SpecError(
                f"The tree works in single precision and up to {TREE_DIMENSIONS} dimensions. "
                "Use `engine: exact`, or `sampled`.",
                ("engine",),
            )
        if self.engine != "auto":
            return self
        if problem.count <= _EXACT_UP_TO or self.precision == "double":
            return self.replace(engine="exact")
        return self.replace(engine="tree" if fits_tree else "sampled")

    def bind(self, problem: Problem) -> "PairLoss":
        return PairLoss(self.resolve(problem), problem)


class PairLoss(Loss):
    """A `PairObjective` on the engine. It takes coordinates with any number of space-like columns.

    `strength` may be changed on a shallow copy, which shares everything else.
    """

    def __init__(self, objective: PairObjective, problem: Problem) -> None:
        assert problem.kernel is not None
        self.objective, self.kernel = objective, problem.kernel
        self.time_dimensions = problem.time_dimensions
        self.weights = objective.attraction_weights(problem)
        self.repulsion_weights = objective.repulsion_weights(problem)
        self._masses = masses_of(problem.data)
        if self._masses is not None and self.repulsion_weights is not None:
            scale = sparse.diags_array(self._masses)
            self.repulsion_weights = sparse.csr_array(scale @ self.repulsion_weights @ scale)
        self.strength = objective.repulsion_strength(problem)
        self.constant = objective.constant(self.weights)
        self._angle = objective.angle if objective.engine == "tree" else 0.0
        partners = objective.partners or max(_LEAST_PARTNERS, _SAMPLED_PAIRS // problem.count)
        self.noisy = (
            objective.engine == "sampled" and self.repulsion_weights is None and partners < problem.count - 1
        )
        self._partners, self._fresh = partners * self.noisy, False
        self._seed = int(problem.replace(restart=0).rng("partners").integers(2**31))
        self.estimated = problem.count > (
            _SAMPLED_AND_MEASURED_EXACTLY_UP_TO
            if self.noisy
            else _MEASURED_EXACTLY_UP_TO
            if self._angle
            else np.inf
        )
        self._summations: dict[
            tuple[float, int, bool, float], tuple[EdgeSum, EdgeSum | PairSum | LinkedSum]
        ] = {}

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        attraction, repulsion = self._for_steps(coordinates)
        wanted = value or self.objective.normalised
        apart, together = complete(repulsion.step(coordinates, wanted), attraction.step(coordinates, value))
        repelled = apart.total if wanted else 0.0
        factor = self.strength
        if self.objective.normalised:
            factor = factor / repelled if repelled else factor * math.inf
        if self.time_dimensions and exaggeration != 1:
            with np.errstate(all="ignore"):
                together.gradient[:, : -self.time_dimensions] *= exaggeration
            exaggeration = 1.0
        forces = balanced(
            together.gradient, apart.gradient, together.slopes, apart.slopes, exaggeration, factor
        )
        return Evaluation(self._value(together.total, repelled) if value else None, *forces)

    def measure(self, coordinates: Array) -> float:
        double = self.objective.precision == "double" or len(coordinates) <= _MEASURED_IN_DOUBLE_UP_TO
        angle, partners = (
            (0.0, max(self._partners, _MEASURING_PARTNERS)) if self.noisy else (_MEASURING_ANGLE, 0)
        )
        summations = self._summation(angle * self.estimated, partners * self.estimated, double, coordinates)
        together, apart = complete(*(summation.job(coordinates, True, False) for summation in summations))
        return self._value(together.total, apart.total)

    def balance(self, coordinates: Array) -> float:
        """What multiplies one pair's repulsion in the gradient at these coordinates."""
        if not self.objective.normalised:
            return self.strength
        total = complete(self._for_steps(coordinates)[1].job(coordinates, True, False))[0].total
        return float(self.strength / np.float64(total) * np.exp(-self._time_shift(coordinates)))

    def lifted_sums(self, coordinates: Array, lifts: Array) -> list[Sums]:
        """Each point's attraction and repulsion, without `strength`, if it alone rose √lift off the map."""
        summations = self._for_steps(coordinates)
        return complete(*(summation.job(coordinates, True, True, lifts) for summation in summations))

    def rough(self) -> "PairLoss":
        """On the tree: a wider angle, and a sample of the affinity's small entries. If sampled: fresh partners."""
        if not (self._angle or self.noisy):
            return self
        rough = copy(self)
        rough._angle, rough._fresh, rough._summations = min(1.0, _ROUGH_WIDENING * self._angle), True, {}
        rough.weights = self.weights if self.noisy else thinned(self.weights)
        return rough

    def curvature(self) -> Matrix:
        """4 L times the attraction's slope at short range, where L is the Laplacian of the affinity."""
        weights = self.weights.astype(np.float64)
        return sparse.csr_array((sparse.diags_array(weights.sum(axis=1)) - weights) * (4 * self._spring()))

    def stiffness(self) -> float:
        return 4 * self._spring() * total_of(self.weights.data) / self.weights.shape[0]

    def _spring(self) -> float:
        """The attraction's steepest slope, leaving out the shortest range, where some kernels are singular."""
        term = Term(lambda s: self.objective.attraction(self.kernel.joint(s)))
        slopes = term.derivative(np.geomspace(1e-3, 1e3, 25))
        return float(np.max(slopes, initial=0.0, where=np.isfinite(slopes))) or 1.0

    def _value(self, attracted: float, repelled: float) -> float:
        with np.errstate(all="ignore"):
            repelled = np.log(repelled) if self.objective.normalised else repelled
            return float(attracted + self.strength * repelled + self.constant)

    def _for_steps(self, coordinates: Array) -> tuple[EdgeSum, EdgeSum | PairSum | LinkedSum]:
        return self._summation(self._angle, self._partners, self.objective.precision == "double", coordinates)

    def _summation(
        self, angle: float, partners: int, double: bool, coordinates: Array
    ) -> tuple[EdgeSum, EdgeSum | PairSum | LinkedSum]:
        shift = self._time_shift(coordinates)
        key = angle, partners, double, shift
        if key not in self._summations:
            options: dict[str, Any] = {"time_dimensions": self.time_dimensions, "double": double}

            def of_distance(formula: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
                return lambda s, tau: formula(
                    self.kernel.joint(s, tau - shift if self.time_dimensions else 0.0)
                )

            def weighted(formula: Callable[[Any], Any], weights: Matrix) -> EdgeSum:
                term = Term(lambda s, tau, w: w * of_distance(formula)(s, tau), timed=True, columns=1)
                return EdgeSum(term, weights, **options)

            repulsion: EdgeSum | PairSum | LinkedSum
            if self.repulsion_weights is None:
                repulsion = PairSum(
                    Term(of_distance(self.objective.repulsion), timed=True),
                    angle=angle,
                    partners=partners,
                    seed=self._seed,
                    fresh=self._fresh,
                    masses=self._masses,
                    **options,
                )
                if partners and self.objective.exact_links and partners < len(coordinates) - 1:
                    repulsion = LinkedSum(repulsion, weighted(self.objective.repulsion, self.weights))
            else:
                repulsion = weighted(self.objective.repulsion, self.repulsion_weights)
            self._summations[key] = weighted(self.objective.attraction, self.weights), repulsion
        return self._summations[key]

    def _time_shift(self, coordinates: Array) -> float:
        """What to take off every squared time difference so that its exponential stays within float32."""
        if not (self.time_dimensions and self.objective.scale_free):
            return 0.0
        extents = [np.ptp(column) for column in coordinates.T[-self.time_dimensions :]]
        excess = float(np.square(extents, dtype=np.float64).sum()) - _LARGEST_TIME_EXPONENT
        return 20 * float(np.ceil(excess / 20)) if 0 < excess < np.inf else 0.0
