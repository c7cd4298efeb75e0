"""The score of every run. It selects and counts where `coranking` sorts, and asks few points."""

from typing import Self

import numpy as np
from pydantic import Field

from manifold import Array, Findings, Metric, Outcome, Problem, parallel_map, spans
from manifold_coranking.comparison import Comparison, Keys
from manifold_coranking.nearest import nearest_in_map
from manifold_coranking.noise import contrast_of
from manifold_coranking.sampling import kept_share, mean_of, neighbourhood, quality_column
from manifold_coranking.verdict import verdict

_EXACT_UP_TO = 2_000
_QUERIES = 200
_GRAPH_QUERIES = 100  # each is a search for shortest paths
_WITNESSES = 100  # the points whose order around each query stands for the large-scale arrangement


class Quality(Metric):
    """A quick score: the share of each point's neighbours that the map keeps, and what that means."""

    k: int | None = Field(default=None, ge=1, description="Neighbours per point; by default up to 10.")
    queries: int | None = Field(
        default=None,
        ge=2,
        description="The points asked. By default all of up to 2,000; above that 200, or 100 of a graph.",
    )
    every_row: bool = Field(
        default=False,
        description="Give the column `quality` also when not all points are asked, by a neighbour search.",
    )

    def resolve(self, problem: Problem) -> Self:
        return self.replace(k=neighbourhood(self.k, problem.count, problem.count - 1))

    def score(self, outcome: Outcome) -> Findings:
        comparison = Comparison(outcome.whole, outcome.coordinates)
        count, k = comparison.count, self.resolve(outcome.whole).k or 1
        sample = _GRAPH_QUERIES if outcome.whole.data.is_graph else _QUERIES
        asks_all = count <= _EXACT_UP_TO or (self.every_row and comparison.batches is not None)
        queries = comparison.queries(self.queries or (count if asks_all else sample))
        witnesses = comparison.problem.rng("witnesses").permutation(count)[:_WITNESSES]

        def measure(span: slice) -> tuple[Array, Array, Array, Array]:
            keys = comparison.keys(queries[span])
            return _ranks_of_nearest(keys, k), keys.known, keys.rivals, _order_kept(keys, witnesses)

        blocks = parallel_map(measure, comparison.blocks(len(queries)))
        ranks, known, rivals, orders = (np.concatenate(column) for column in zip(*blocks, strict=True))
        shares = kept_share(ranks, known, k)
        findings = mean_of("quality", shares, count) | quality_column(shares, queries, count)
        if self.every_row and len(queries) < count:
            findings |= Findings(points={"quality": _by_search(comparison, k)})
        if np.isnan(shares).all():
            return findings
        if np.isnan(orders).mean() < 0.5:
            findings |= mean_of("distance_order", orders, count)
            if count > _WITNESSES:
                findings |= Findings(estimates={"distance_order": None})
        # Noise was measured in flat maps, at the usual k.
        comparable = outcome.coordinates.shape[1] == 2 and k == neighbourhood(None, count, count - 1)
        contrast = contrast_of(comparison, findings, witnesses) if comparable else None
        scope = "" if comparison.batches is None else "Judged within each batch. "
        return findings | Findings(
            remarks={"trust": scope + verdict(findings, contrast, ranks, known, rivals)}
        )


def _ranks_of_nearest(keys: Keys, k: int) -> Array:
    """The ranks in the data of each query's k nearest in the map."""
    ranks = np.empty((len(keys.data), k), np.intp)
    for query, (data, mapped) in enumerate(zip(keys.data, keys.map, strict=True)):
        near = data.compress(mapped <= np.partition(mapped, k - 1)[k - 1])
        # Only the points up to the worst of them matter, and in a good map those are few.
        ranks[query] = np.sort(data.compress(data <= near.max())).searchsorted(near)
    return ranks + 1


def _order_kept(keys: Keys, witnesses: Array) -> Array:
    """Spearman's correlation between each query's distances to the witnesses in the data and in the map.

    It is NaN for a query that knows fewer than half of them.
    """
    data, mapped = keys.data[:, witnesses], keys.map[:, witnesses]
    unknown = data >= np.float64(np.inf).view(np.uint64)
    mapped[unknown] = np.iinfo(np.uint64).max
    shifts = data.argsort(axis=1).argsort(axis=1) - mapped.argsort(axis=1).argsort(axis=1)
    sizes = (~unknown).sum(axis=1)
    sizes = np.where(sizes >= max(2, len(witnesses) / 2), sizes, np.nan)
    return 1 - 6 * np.where(unknown, 0, shifts**2).sum(axis=1) / (sizes * (sizes**2 - 1))


def _by_search(comparison: Comparison, k: int) -> Array:
    true = comparison.distances.neighbours(k).indices
    rows = np.arange(comparison.count)
    shown = nearest_in_map(comparison.problem, comparison.coordinates, rows, rows, k)

    def overlap(span: slice) -> Array:
        return (true[span, :, None] == shown[span, None, :]).sum(axis=(1, 2))

    kept = np.concatenate(parallel_map(overlap, spans(len(rows), 1_000_000 // k**2)))
    wanted = (true >= 0).sum(axis=1)
    return np.divide(kept, wanted, out=np.full(len(rows), np.nan), where=wanted > 0)
