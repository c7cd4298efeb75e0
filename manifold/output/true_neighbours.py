"""Each row's neighbours in the input, for the report, without repeating a costly search."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold.data import Array, Matrix
from manifold.interfaces.problem import Problem
from manifold.output.result import Result
from manifold.runtime.threads import parallel_map, spans

COUNT = 10
_SEARCHED_UP_TO = 2_000
_PLACED_WORK = 3e10  # multiplications; about a second or two


@dataclass(frozen=True, eq=False)
class TrueNeighbours:
    """For each shown row the positions of its neighbours among the shown rows, closest first, padded with -1."""

    positions: Array
    meaning: str


def true_neighbours(result: Result, shown: Array) -> TrueNeighbours:
    """`shown` holds row numbers in rising order. Under `train:`, only training rows count as neighbours."""
    problem, train = result.outcome.problem, result.outcome.train
    closeness, meaning = _closeness(result)
    fitted = np.arange(problem.count) if train is None else train
    is_fitted, is_shown = np.isin(shown, fitted), np.isin(fitted, shown)
    if not is_shown.all():
        closeness = closeness[is_shown][:, is_shown]
    found = np.full((len(shown), COUNT), -1, np.int32)
    found[is_fitted] = _largest(closeness)
    if not is_fitted.all():
        found[~is_fitted] = _nearest_fitted(
            problem, is_shown, result.outcome.whole.data.values, shown[~is_fitted]
        )
        meaning += " among the training rows"
    return TrueNeighbours(np.where(found < 0, -1, np.flatnonzero(is_fitted)[found]), meaning)


def _closeness(result: Result) -> tuple[Matrix, str]:
    """A sparse matrix over the fitted rows in which larger means closer, and what it holds."""
    problem = result.outcome.problem
    if problem.data.is_graph:
        return sparse.csr_array(problem.data.values + problem.data.values.T), "strongest links"
    # In a sweep another cell may have computed them, and then this run's journal does not say so.
    has_weights = "affinity" in result.journal.seconds or (result.outcome.loss and problem.kernel)
    if has_weights and problem.count > _SEARCHED_UP_TO:
        return problem.weights, "strongest affinities"
    judge = problem.replace(dissimilarity=problem.dissimilarity.reference())
    found = judge.distances.neighbours(min(COUNT, problem.count - 1))
    return found.graph(-found.distances), "nearest"


def _largest(matrix: Matrix) -> Array:
    """The columns of each row's largest stored entries. Rows of like length are padded and ranked together."""
    lengths = np.diff(matrix.indptr)
    order = np.argsort(lengths, kind="stable")
    order = order[lengths[order] > 0]
    columns = np.full((len(lengths), COUNT), -1, np.int32)

    def rank(rows: Array) -> None:
        steps = np.arange(lengths[rows[-1]])
        present = steps < lengths[rows, None]
        entries = np.where(present, matrix.indptr[rows, None] + steps, 0)
        best = _smallest(np.where(present, -matrix.data[entries], np.inf))
        columns[rows] = np.where(best < 0, -1, matrix.indices[np.take_along_axis(entries, best, axis=1)])

    # Within a group lengths differ at most twofold, so a hub does not widen the rows of ordinary points.
    groups = np.split(order, np.flatnonzero(np.diff(np.log2(lengths[order]).astype(int))) + 1)
    parallel_map(rank, [group[span] for group in groups for span in spans(len(group), 1_024)])
    return columns


def _smallest(values: Array) -> Array:
    """The columns of each row's smallest finite values, in rising order and padded with -1."""
    width = min(COUNT, values.shape[1])
    best = np.argpartition(values, width - 1, axis=1)[:, :width]
    best = np.take_along_axis(best, np.argsort(np.take_along_axis(values, best, 1), axis=1, kind="stable"), 1)
    best = np.where(np.isfinite(np.take_along_axis(values, best, axis=1)), best, -1)
    return np.pad(best, ((0, 0), (0, COUNT - width)), constant_values=-1)


def _nearest_fitted(problem: Problem, candidates: Array, values: Matrix, rows: Array) -> Array | int:
    """The candidates nearest to rows that the mapping placed, or -1 where finding them would take long."""
    measure = problem.dissimilarity.reference()
    work = len(rows) * int(candidates.sum()) * (values.shape[1] + 100)
    if "new_rows" not in measure.offers or work > _PLACED_WORK:
        return -1
    fitted, others = measure.fit(problem.data), problem.dense_features[candidates]

    def search(span: slice) -> Array:
        block = values[rows[span]]
        return _smallest(
            measure.between(fitted, block.toarray() if sparse.issparse(block) else block, others)
        )

    return np.concatenate(parallel_map(search, spans(len(rows), 256)))
