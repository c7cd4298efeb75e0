"""E = Σ w_ij (D_ij − d_ij)², over the pairs that hold at least one of m random landmarks.

Each point is thus judged on a fair sample of its pairs, at a cost of n m in place of n². A pair of landmarks
weighs 1 + 4 (n − m) / m and any other 1. At equal weights the landmarks would huddle, to suit the many other points.
"""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import (
    Array,
    DataError,
    Evaluation,
    Loss,
    Matrix,
    Objective,
    Problem,
    parallel_map,
    require_memory,
    spans,
)
from manifold_standard.objective.stress_loop import stress_sums

_FIRMNESS = 4


class LandmarkStress(Objective):
    """Metric MDS for many rows: the squared misfit of each point's distances to a sample of landmarks."""

    offers: ClassVar[tuple[str, ...]] = ("gradient", "curvature")
    uses_kernel: ClassVar[bool] = False

    landmarks: int = Field(
        default=1_000, ge=2, description="With no more rows than this, it is plain stress."
    )

    def resolve(self, problem: Problem) -> Self:
        size = min(self.landmarks, problem.count)
        require_memory(
            9 * size * problem.count, f"The {self} on {problem.count:,} rows", "Use fewer `landmarks`."
        )
        return self

    def bind(self, problem: Problem) -> Loss:
        order, distances = problem.rng("stress landmarks").permutation(problem.count), problem.distances
        targets = np.empty((problem.count, min(self.landmarks, problem.count)))

        def fill(span: slice) -> None:
            rows = distances.rows(order[span])[:, order]
            targets[:, span] = np.where(np.isfinite(rows), rows, np.nan).T

        parallel_map(fill, spans(targets.shape[1], 32))
        if not (targets > 0).any():
            raise DataError(
                f"No landmark in {problem.data.origin} has a known, non-zero dissimilarity to any row under the "
                f"{problem.dissimilarity}, so there is nothing to map."
            )
        return _LandmarkLoss(order, targets)


class _LandmarkLoss(Loss):
    """`targets` has a row for each point and a column for each landmark, both in `order`: landmarks first."""

    def __init__(self, order: Array, targets: Array) -> None:
        self._order, self._targets, self._back = order, targets, np.argsort(order)
        known, size = ~np.isnan(targets), targets.shape[1]
        self._extra = _FIRMNESS * (len(targets) - size) / size
        partners = known.sum(axis=1).astype(np.float64)
        partners[:size] = known.sum(axis=0) - 1 + self._extra * (partners[:size] - 1)
        self._diagonal = 2 * partners[self._back]

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        points, size = coordinates[self._order], self._targets.shape[1]
        total, gradient = stress_sums(points, self._targets, None, 0, (0.0, 0.0))
        if self._extra:
            among, forces = stress_sums(points[:size], self._targets[:size], None, 0, (0.0, 0.0))
            total += self._extra * among
            gradient[:size] += self._extra * forces
        return Evaluation(total, gradient[self._back])

    def curvature(self) -> Matrix:
        """The diagonal alone, which is what sets a landmark, held by every point, apart from the rest."""
        return sparse.diags_array(self._diagonal, format="csr")

    def stiffness(self) -> float:
        return float(self._diagonal.mean())
