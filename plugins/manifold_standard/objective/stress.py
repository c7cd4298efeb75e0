"""E = Σ_{i<j} v_ij (D_ij − d_ij)² / D_ij^p, where D is the dissimilarity and d the distance in the map.

p = 0 is metric MDS. p = 1 is Sammon's mapping (1969), whose sum is also divided by Σ v D. p = 2 is McGee's
elastic scaling (1966). The pair weights v are 1 unless given, and 0 where D is unknown.
"""

from copy import copy
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from manifold import (
    Affinity,
    Array,
    DataError,
    Distances,
    Evaluation,
    Loss,
    Objective,
    Problem,
    notice,
    parallel_map,
    part,
    require_memory,
    spans,
)
from manifold._shared import pieces_of
from manifold_standard.objective.stress_loop import stress_sums, symmetrise

_POWERS = {"uniform": 0, "sammon": 1, "elastic": 2}


class Stress(Objective):
    """The weighted squared misfit between dissimilarities and distances in the map, over all pairs."""

    offers: ClassVar[tuple[str, ...]] = ("gradient", "curvature", "retargeting", "missing", "row_weights")
    uses_kernel: ClassVar[bool] = False

    weighting: Literal["uniform", "sammon", "elastic"] = Field(
        default="uniform", description="A pair at dissimilarity D weighs 1, 1/D or 1/D²."
    )
    pair_weights: Affinity | None = part(
        None,
        "A further factor on each pair: any affinity, such as `matrix`. Pairs without an entry are left out.",
    )
    floor: float = Field(
        default=0.01,
        gt=0,
        description="Pairs closer than this share of the usual gap between neighbours weigh as if at that distance.",
    )

    def resolve(self, problem: Problem) -> Self:
        # The dissimilarities, the pair weights if any, and room for the curvature.
        matrices = 2 if self.pair_weights is None and problem.data.row_weights is None else 3
        require_memory(8 * matrices * problem.count**2, f"Stress over all pairs of {problem.count:,} rows")
        return self

    def bind(self, problem: Problem) -> "StressLoss":
        targets = problem.distances.pairs()
        symmetrise(targets)
        factors, copies = None, problem.data.row_weights
        if self.pair_weights is not None:
            rows = problem if copies is None else problem.replace(data=problem.data.replace(row_weights=None))
            factors = rows.replace(affinity=self.pair_weights).weights.astype(np.float64).toarray()
        if copies is not None:
            factors = np.outer(copies, copies) * (1 if factors is None else factors)
        known, spread = np.concatenate(
            [_counts(targets[span], None if factors is None else factors[span]) for span in _blocks(targets)],
            axis=1,
        )
        if not spread.any():
            raise DataError(
                f"No pair of rows in {problem.data.origin} has a known, non-zero dissimilarity under the "
                f"{problem.dissimilarity}, so there is nothing to map."
            )
        if alone := np.count_nonzero(known == 0):
            notice(
                f"{alone} of the rows have no known dissimilarity to any other; they stay where they start."
            )
        if (pieces := pieces_of(Distances(len(targets), targets.__getitem__)).max() + 1) > 1 + alone:
            notice(
                f"The rows fall into {pieces} groups with no known dissimilarity between them, so their "
                "arrangement means nothing. Each stays where it starts: side by side, under `init: classical`."
            )
        return StressLoss(targets, factors, _POWERS[self.weighting], self.floor)


class StressLoss(Loss):
    """Stress against a symmetric matrix of `targets`, in double precision.

    "retargeting" stands for `targets`, `retargeted` and `target_derivatives`, through which an optimiser can
    learn the dissimilarities as well as the map.
    """

    def __init__(self, targets: Array, factors: Array | None, power: int, floor_share: float) -> None:
        self.targets, self._factors, self._power = targets, factors, power
        self._floors = _floors(targets, floor_share) if power else (0.0, 0.0)
        self._divisor = self._sammon_divisor()

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        total, gradient = stress_sums(coordinates, self.targets, self._factors, self._power, self._floors)
        return Evaluation(total / self._divisor, gradient / self._divisor)

    def curvature(self) -> Array:
        """Twice the Laplacian of the weights. A full step under it is SMACOF's Guttman transform."""
        matrix = np.empty_like(self.targets)
        for span in _blocks(matrix):
            matrix[span] = -2 * self._weights(span)
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
        return matrix

    def stiffness(self) -> float:
        return 2 * sum(float(self._weights(span).sum()) for span in _blocks(self.targets)) / len(self.targets)

    def retargeted(self, targets: Array) -> "StressLoss":
        """The same stress against other symmetric dissimilarities."""
        other = copy(self)
        other.targets = targets
        other._divisor = other._sammon_divisor()
        return other

    def target_derivatives(self, coordinates: Array) -> tuple[Array, Array]:
        """∂E/∂D_ij for each pair, and 2 w_ij, which is ∂²E/∂D_ij² where the map fits that pair."""
        from scipy.spatial.distance import cdist

        slopes, curvatures = np.empty((2, *self.targets.shape))
        value = self.measure(coordinates) if self._power == 1 else 0.0

        def fill(span: slice) -> None:
            targets, weights = np.nan_to_num(self.targets[span]), self._weights(span)
            misfit = targets - cdist(coordinates[span], coordinates)
            relative = np.divide(misfit, targets, out=np.zeros_like(misfit), where=targets > self._floors[0])
            slopes[span], curvatures[span] = weights * misfit * (2 - self._power * relative), 2 * weights
            if value:
                slopes[span] -= value * weights * self._lengths(targets)

        parallel_map(fill, _blocks(self.targets))
        return slopes, curvatures

    def _weights(self, span: slice) -> Array:
        """These rows of w, where E = Σ_{i<j} w_ij (D_ij − d_ij)²."""
        targets = self.targets[span]
        weights = (1 / self._divisor) / self._lengths(targets) ** self._power
        if self._factors is not None:
            weights *= self._factors[span]
        weights[np.isnan(targets)] = 0
        np.fill_diagonal(weights[:, span], 0)
        return weights

    def _lengths(self, targets: Array) -> Array:
        return np.where(targets > 0, np.maximum(targets, self._floors[0]), self._floors[1])

    def _sammon_divisor(self) -> float:
        if self._power != 1:
            return 1.0
        return 0.5 * sum(
            float(np.nansum(self.targets[span] * (1.0 if self._factors is None else self._factors[span])))
            for span in _blocks(self.targets)
        )


def _blocks(matrix: Array) -> list[slice]:
    return spans(len(matrix), 100_000 // len(matrix))


def _counts(targets: Array, factors: Array | None) -> Array:
    """For each row, the number of others at a known dissimilarity, and at a positive one."""
    if factors is None:
        return np.stack([(targets >= 0).sum(axis=1) - 1, (targets > 0).sum(axis=1)])
    return np.stack([(kept & (factors > 0)).sum(axis=1) for kept in (targets >= 0, targets > 0)])


def _floors(targets: Array, share: float) -> tuple[float, float]:
    """The least dissimilarity that a pair is weighed by, and the one for duplicates.

    Duplicates would weigh infinitely. They weigh as the closest distinct pair does, which keeps them together.
    """
    gaps = np.concatenate(
        [np.min(targets[span], axis=1, initial=np.inf, where=targets[span] > 0) for span in _blocks(targets)]
    )
    floor = share * float(np.median(gaps[np.isfinite(gaps)]))
    return floor, max(floor, float(gaps.min()))
