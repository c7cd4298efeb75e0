"""Any affinity, with the effect of the batches taken out: revised conditional t-SNE (Heiter et al., 2023).

The paper multiplies the weight of a pair within a batch by a small α. Under a Gaussian that is the same as
taking δ off the squared distance of a pair across batches, and in that form it serves every affinity. δ comes
from the data: it is what gives each batch its share of a row's neighbours. A graph's links are reweighted.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Affinity, Array, DataError, Dissimilarity, Distances, Matrix, Problem, notice, part
from manifold_standard.affinity.across_batches import AcrossBatches, chance_of_crossing
from manifold_standard.affinity.batch_shifts import without_shifts
from manifold_standard.dissimilarity.euclidean import Euclidean

_FEWEST_ROWS_PER_BATCH = 3


class Conditional(Affinity):
    """Another affinity, made blind to `data.batch`. A spec that names batches gets it by itself."""

    needs: ClassVar[tuple[str, ...]] = ("data.batches",)
    offers: ClassVar[tuple[str, ...]] = ("batches", "row_weights")

    inner: Affinity = part("perplexity", "Weighs the neighbours.")
    shifts: bool = Field(
        default=True,
        description="First move each batch onto the others, if the features are dense and Euclidean or cosine.",
    )

    def neighbour_count(self, rows: int) -> int | None:
        return self.inner.neighbour_count(rows)

    def weights(self, problem: Problem) -> Matrix:
        data, codes = problem.data, _codes(problem)
        if not codes.any():
            notice(f"All rows of {data.origin} are of one batch, so there is no effect to ignore.")
            return problem.replace(affinity=self.inner).weights
        if codes.max() + 1 > problem.count / _FEWEST_ROWS_PER_BATCH:
            raise DataError(
                f"{data.origin} has {codes.max() + 1:,} batches among {problem.count:,} rows. `data.batch` must name "
                "groups, such as days or devices; put a measured value into bins first."
            )
        if data.is_graph:
            return _reweighted(problem.replace(affinity=self.inner).weights, codes)
        movable = isinstance(problem.dissimilarity, Euclidean) and not sparse.issparse(data.stored)
        if self.shifts and movable:
            moved = without_shifts(data.stored, codes, problem.rng("batch shifts"))
            problem = problem.replace(data=data.replace(values=moved))
        return problem.replace(
            dissimilarity=_Balanced(base=problem.dissimilarity), affinity=self.inner
        ).weights


class _Balanced(Dissimilarity):
    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ()

    base: Dissimilarity

    def bind(self, problem: Problem) -> Distances:
        return AcrossBatches(problem.replace(dissimilarity=self.base), _codes(problem))


def _codes(problem: Problem) -> Array:
    assert problem.data.batches is not None
    return np.unique(problem.data.batches.astype(str), return_inverse=True)[1]


def _reweighted(weights: Matrix, codes: Array) -> Matrix:
    """With the links within a batch weakened until those across weigh what they would by chance."""
    within = np.repeat(codes, np.diff(weights.indptr)) == codes[weights.indices]
    total, across = weights.data.sum(dtype=np.float64), weights.data[~within].sum(dtype=np.float64)
    if not across:
        raise DataError("No link of the graph joins two batches, so nothing says how they correspond.")
    chance = chance_of_crossing(codes)
    if across >= chance * total:
        return weights
    factors = np.where(within, (1 - chance) * total / (total - across), chance * total / across)
    return sparse.csr_array((weights.data * factors, weights.indices, weights.indptr), weights.shape)
