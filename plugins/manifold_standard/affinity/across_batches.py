"""Neighbours under d² − δ, where δ is how much further a row lies from another batch than from its own.

A row's δ is capped at what is usual between the two batches, so a kind of row that one batch alone has is not
forced onto another kind. Other batches are searched within random blocks of rows, which keeps the cost linear.
"""

from collections.abc import Callable

import numpy as np

from manifold import Array, Distances, Neighbours, Problem, parallel_map, spans

_MIXED = 0.95  # of the neighbours in other batches that chance would give
_BLOCK = 12_000
_SURVEYED = 3_000


def chance_of_crossing(codes: Array) -> float:
    sizes = np.bincount(codes)
    return float(1 - sizes @ (sizes - 1) / (len(codes) * (len(codes) - 1)))


class AcrossBatches(Distances):
    def __init__(self, problem: Problem, codes: Array) -> None:
        super().__init__(problem.count, problem.distances.rows)
        self._problem, self._codes, self._sizes = problem, codes, np.bincount(codes)

    def neighbours(self, k: int) -> Neighbours:
        codes, plain = self._codes, self._problem.distances.neighbours(k)
        crossing = ((codes[plain.indices] != codes[:, None]) & (plain.indices >= 0)).mean(axis=1)
        chances = (self.count - self._sizes) / (self.count - 1)
        if (np.bincount(codes, crossing) / self._sizes >= _MIXED * chances).all():
            return plain
        found = Neighbours(np.empty_like(plain.indices), np.empty_like(plain.distances))
        dealt, blocks = np.lexsort((self.rng().random(self.count), codes)), -(-self.count // _BLOCK)
        for turn in range(blocks):
            self._search(dealt[turn::blocks], plain, found)
        return found

    def _search(self, block: Array, plain: Neighbours, found: Neighbours) -> None:
        """`block` holds rows in the order of their batches."""
        codes, k, measure = self._codes[block], plain.indices.shape[1], self._within(block)
        cuts = np.searchsorted(codes, np.arange(len(self._sizes) + 1))

        def measured(rows: Array) -> tuple[Array, Array]:
            squares = np.square(measure(rows))
            squares[np.isnan(squares)] = squares[np.arange(len(rows)), rows] = np.inf
            return squares, _gaps(squares, codes[rows], cuts, k)

        surveyed = np.arange(0, len(block), len(block) // _SURVEYED + 1)
        gaps = np.vstack(parallel_map(lambda span: measured(surveyed[span])[1], spans(len(surveyed), 128)))
        caps = np.zeros((len(self._sizes),) * 2)
        for batch in np.unique(codes[surveyed]):
            low, middle = np.quantile(gaps[codes[surveyed] == batch], [0.2, 0.5], axis=0)
            caps[batch] = np.where(middle > 0, np.minimum(middle + 2 * (middle - low), 2 * middle), 0)
        homes = np.full(self.count, -1)
        homes[block] = np.arange(len(block))

        def fill(span: slice) -> None:
            rows = np.arange(span.start, span.stop)
            (squares, gaps), near = measured(rows), plain.indices[block[span]]
            gaps, known = (
                np.clip(gaps, 0, caps[codes[span]]),
                np.square(plain.distances[block[span]], dtype=float),
            )
            floors = np.minimum(known[:, :1], squares.min(axis=1, keepdims=True))
            squares -= np.repeat(gaps, np.diff(cuts), axis=1)
            best = np.argpartition(squares, min(k, len(block) - 1), axis=1)[:, :k]
            known -= np.take_along_axis(gaps, self._codes[near], axis=1)
            known[homes[near] >= 0] = np.inf  # those are among the block's already
            values = np.hstack([np.take_along_axis(squares, best, axis=1), known])
            order = np.argsort(values, axis=1, kind="stable")[:, :k]
            values = np.take_along_axis(values, order, axis=1)
            indices = np.take_along_axis(np.hstack([block[best], near]), order, axis=1)
            found.indices[block[span]] = np.where(values < np.inf, indices, -1)
            # None comes much nearer than the row's true nearest, and their order is kept.
            excess = np.maximum(
                floors / 2 - values[:, :1], 0, where=floors < np.inf, out=np.zeros_like(floors)
            )
            found.distances[block[span]] = np.sqrt(values + excess)

        parallel_map(fill, spans(len(block), 128))

    def _within(self, block: Array) -> Callable[[Array], Array]:
        """The distances from some of the block's rows to all of them."""
        problem = self._problem
        if problem.data.kind == "features":
            return problem.replace(data=problem.data.subset(block)).distances.rows
        distances = problem.distances
        return lambda rows: distances.rows(block[rows])[:, block]


def _gaps(squares: Array, own: Array, cuts: Array, k: int) -> Array:
    """For each row and batch, a low quantile of the squared distances to it, less that to the row's own batch."""
    gaps, sizes = np.zeros((len(squares), len(cuts) - 1)), np.diff(cuts)
    for mine in np.unique(own):
        rows = np.flatnonzero(own == mine)
        home = np.sort(squares[rows, cuts[mine] : cuts[mine + 1]], axis=1)
        for other in np.flatnonzero(sizes) if sizes[mine] > 1 else ():
            if other != mine:
                share = max(k / squares.shape[1] / 2, 1 / sizes[other], 1 / (sizes[mine] - 1))
                here, there = (round(share * size) - 1 for size in (sizes[mine] - 1, sizes[other]))
                away = np.partition(squares[rows, cuts[other] : cuts[other + 1]], there, axis=1)[:, there]
                known = np.isfinite(away) & np.isfinite(home[:, here])
                gaps[rows[known], other] = away[known] - home[known, here]
    return gaps
