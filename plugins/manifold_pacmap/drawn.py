"""The pairs that are drawn by lot, once: mid-near and far. Each kind is a symmetric matrix that sums to 1."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from manifold import Array, Matrix, Problem, parallel_map, spans
from manifold_pacmap.near import usual_neighbours

_MID_NEAR = 5
_CANDIDATES = 6
_BLOCK = 128
_MOST_DISTANCES = 25_000_000  # under a measure that gives whole rows only


def far_pairs(problem: Problem, partners: int) -> Matrix:
    """Each row with `partners` others, or with all if there are no more, leaving out its neighbours."""
    count = problem.count
    if partners >= count - 1:
        offsets = np.arange(1, count)[None]
    else:
        offsets = problem.replace(restart=0).rng("far pairs").integers(1, count, (count, partners))
    rows = np.arange(count)[:, None]
    drawn = _symmetric(rows, (rows + offsets) % count, count)
    # An affinity may have an entry for every pair, so one that is weaker than a near pair counts in part.
    near = problem.weights.data.sum(dtype=np.float64) / (2 * count * usual_neighbours(count))
    far = sparse.csr_array(drawn - drawn.multiply((problem.weights / near).minimum(1)))
    far.eliminate_zeros()
    return far / far.sum() if far.sum() > 1e-6 else drawn


def mid_near_pairs(problem: Problem) -> Matrix:
    """Each row with the second nearest of six others, five times over.

    The rows are shuffled into blocks, and a block draws from the next, so that distances come as small matrices.
    """
    count, first = problem.count, problem.replace(restart=0)
    order, blocks, between = (
        first.rng("mid-near order").permutation(count),
        spans(count, _BLOCK),
        _between(problem),
    )

    def draw(block: slice) -> tuple[Array, Array]:
        rows, others = order[block], order[(block.stop + np.arange(min(count, _BLOCK))) % count]
        distances = np.where(rows[:, None] == others, np.nan, between(rows, others))
        lots = first.rng(f"mid-near {block.start}").integers(
            len(others), size=(len(rows), _MID_NEAR, _CANDIDATES)
        )
        drawn = np.take_along_axis(distances[:, None], lots, axis=2)
        second = np.argsort(drawn, axis=2, kind="stable")[..., 1:2]
        known = np.isfinite(np.take_along_axis(drawn, second, axis=2))
        return rows[known.nonzero()[0]], others[np.take_along_axis(lots, second, axis=2)[known]]

    if "new_rows" not in problem.dissimilarity.offers:
        blocks = blocks[: max(1, _MOST_DISTANCES // (count * _BLOCK))]
    heads, tails = (np.concatenate(each) for each in zip(*parallel_map(draw, blocks), strict=True))
    # Where rows go without, the pairs of the others do not grow stronger.
    return _symmetric(heads, tails, count) * (len(heads) / (_MID_NEAR * count))


def _between(problem: Problem) -> Callable[[Array, Array], Array]:
    measure, distances = problem.dissimilarity, problem.distances
    if "new_rows" not in measure.offers:
        return lambda rows, others: distances.rows(rows)[:, others]
    fitted, values = measure.fit(problem.data), problem.data.values

    def dense(rows: Array) -> Array:
        return values[rows].toarray() if sparse.issparse(values) else values[rows]

    return lambda rows, others: measure.between(fitted, dense(rows), dense(others))


def _symmetric(heads: Array, tails: Array, count: int) -> Matrix:
    heads, tails = (each.ravel() for each in np.broadcast_arrays(heads, tails))
    directed = sparse.csr_array(
        (np.full(len(heads), 0.5 / max(1, len(heads))), (heads, tails)), (count, count)
    )
    return sparse.csr_array(directed + directed.T)
