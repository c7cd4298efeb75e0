"""v_ij = exp(−max(0, d_ij − ρ_i) / σ_i) over i's neighbours, and μ = v + vᵀ − v ∘ vᵀ.

ρ_i is the distance to the nearest row that is no copy, and σ_i makes the v_ij of a row sum to log₂ k.
"""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import (
    Affinity,
    Array,
    DataError,
    Matrix,
    Neighbours,
    Problem,
    SpecError,
    notice,
    parallel_map,
    spans,
)
from manifold._shared import copies_of, counted_neighbours

_USUAL = 15
_NARROWEST = 1e-3  # σ, as a share of the mean distance to neighbours


class Fuzzy(Affinity):
    """UMAP's fuzzy graph of neighbours, with weights up to 1. A graph's own weights are taken as they are."""

    offers: ClassVar[tuple[str, ...]] = ("connectivities", "row_weights")

    neighbours: int | None = Field(
        default=None,
        ge=2,
        description=f"k, which counts the row itself. By default {_USUAL}, or less on few rows.",
    )
    connectivity: float = Field(default=1.0, ge=0, description="How many neighbours get the full weight.")
    union: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="1 keeps a link that either end has, and 0 only one that both have.",
    )
    cutoff: float | None = Field(
        default=None, gt=0, description="Rows at least this far apart are no neighbours."
    )

    def resolve(self, problem: Problem) -> Self:
        rows, copies = copies_of(problem.data)
        most = problem.count if problem.data.row_weights is None else int(problem.data.row_weights.sum())
        if (self.neighbours or 0) > most:
            raise SpecError(
                f"`neighbours: {self.neighbours}` is impossible with {most} rows, the largest that it can be.",
                ("neighbours",),
            )
        return self.replace(neighbours=self.neighbours or round(copies * min(_USUAL, max(2, 1 + rows // 3))))

    def neighbour_count(self, rows: int) -> int:
        return (self.neighbours or _USUAL) - 1

    def weights(self, problem: Problem) -> Matrix:
        graph, copies = self._between_copies(problem), problem.data.row_weights
        return graph if copies is None else sparse.diags_array(copies) @ graph @ sparse.diags_array(copies)

    def _between_copies(self, problem: Problem) -> Matrix:
        if problem.data.is_graph:
            graph = problem.data.values / problem.data.values.max()
            return graph if abs(graph - graph.T).max() < 1e-6 else united(graph, self.union)
        k = self.resolve(problem).neighbour_count(problem.count)
        if problem.data.row_weights is None:
            graph = self.joined(problem.distances.neighbours(k))
        else:
            # If most rows count many times, their copies are taken in bundles, or log₂ k would cover one row.
            (found, counts), bundle = (
                counted_neighbours(problem.data, problem.distances, k),
                copies_of(problem.data)[1],
            )
            graph = self.joined(
                found, counts / bundle, counts / problem.data.row_weights[found.indices], k / bundle
            )
        if not graph.nnz:
            raise DataError("No row has a neighbour, so there is nothing to map. Raise `cutoff` or `union`.")
        if alone := np.count_nonzero(np.diff(graph.indptr) == 0):
            notice(f"{alone:,} rows have no neighbour in the fuzzy graph, so their places mean nothing.")
        return graph

    def joined(
        self,
        found: Neighbours,
        counts: Array | None = None,
        shares: Array | None = None,
        k: float | None = None,
    ) -> Matrix:
        """Under row weights, `counts` of each neighbour's copies are among the k, and those are `shares` of its all."""
        distances = found.distances
        if self.cutoff is not None:
            distances = np.where(distances >= self.cutoff, np.inf, distances)
        usual = (
            np.mean(distances, where=np.isfinite(distances), dtype=np.float64)
            if np.isfinite(distances).any()
            else 0
        )

        def block(span: slice) -> Array:
            near = distances[span].astype(np.float64)
            if counts is None or shares is None:
                return memberships(near, self.connectivity, float(usual))
            return memberships(near, self.connectivity, float(usual), counts[span], k) * shares[span]

        return united(
            found.graph(np.concatenate(parallel_map(block, spans(len(distances), 4_096)))), self.union
        )


def memberships(
    distances: Array,
    connectivity: float,
    usual: float,
    counts: Array | None = None,
    others: float | None = None,
) -> Array:
    """From sorted rows that leave out the row itself, and that end in infinity where they are short."""
    known, k = np.isfinite(distances), (others or distances.shape[1]) + 1
    held = known if counts is None else known * counts
    finite, rows = np.where(known, distances, 0), np.arange(len(distances))
    # The distances above 0, with a 0 in front, at the place `connectivity` among them.
    copies, last = (distances == 0).sum(axis=1), known.sum(axis=1)
    padded, whole = np.column_stack([np.zeros(len(finite)), finite]), int(connectivity)
    below, above = (padded[rows, np.minimum(copies + place, last)] for place in (whole, whole + 1))
    nearest = below + (connectivity - whole) * (above - below)
    gaps = np.maximum(finite - nearest[:, None], 0)
    means = np.where(nearest > 0, (finite * held).sum(axis=1), usual * (k - 1)) / k
    steepest = 1 / (_NARROWEST * np.where(means > 0, means, 1))
    # The sum is convex in 1/σ, so Newton's method from 0 rises straight to the root.
    slopes, values = np.zeros(len(finite)), held.astype(np.float64)
    while len(rows):
        excess, fall = values[rows].sum(axis=1) - np.log2(k), np.einsum("ij,ij->i", values[rows], gaps[rows])
        unsettled = (excess > 1e-6) & (fall > 0) & (slopes[rows] < steepest[rows])
        rows, excess, fall = rows[unsettled], excess[unsettled], fall[unsettled]
        slopes[rows] += np.minimum(excess, steepest[rows] * fall) / fall
        values[rows] = held[rows] * np.exp(-np.minimum(slopes, steepest)[rows, None] * gaps[rows])
    return (values if counts is None else values / np.where(counts > 0, counts, 1)).astype(np.float32)


def united(directed: Matrix, union: float = 1.0) -> Matrix:
    directed = sparse.csr_array(directed)
    directed.sort_indices()
    reverse = directed.T.tocsr()
    both = directed.multiply(reverse)
    graph = sparse.csr_array(union * (directed + reverse) + (1 - 2 * union) * both, dtype=np.float32)
    graph.eliminate_zeros()
    return graph
