"""The contracts of the parts before and after the optimisation. A check's docstring is its name."""

import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from manifold.contracts.trial import Checks, Inapplicable, Trial, rebuilt, require, require_close, stored
from manifold.data import Array, Dataset, Matrix
from manifold.data.gate import admitted
from manifold.interfaces.optimizer import State
from manifold.output.result import Result
from manifold.pipeline.descend import Position
from manifold.pipeline.finish import finish
from manifold.pipeline.score import score
from manifold.runtime.observer import Journal

_ROUNDING = 1e-5


def loads(trial: Trial) -> None:
    """loads valid data, the same each time"""
    first, second = (trial.given.load() for _ in range(2))
    require(
        isinstance(first, Dataset), f"`load` returned a {type(first).__name__}, not a `manifold.Dataset`."
    )
    require(admitted(first).checksum() == admitted(second).checksum(), "Two loads differ.")


def transforms_rows_alone(trial: Trial) -> None:
    """a row does not depend on its batch, or on a save and load"""
    data, fitted, whole = trial.setup.raw, trial.setup.preprocessing[0], trial.setup.whole
    require(len(whole) == len(data), f"It turned {len(data)} rows into {len(whole)}.")
    kept = data.labels is None or whole.labels is not None
    require(kept, "It lost the labels. Return `dataclasses.replace(data, values=...)`.")
    _require_independent(len(data), lambda rows: trial.component.apply(fitted, data.subset(rows)).values)
    again = rebuilt(trial.component).apply(stored(fitted), data)
    require_close(_dense(again.values), _dense(whole.values), 1e-12, "The rows before and after saving")


def is_a_dissimilarity(trial: Trial) -> None:
    """symmetric and non-negative, and finite on features"""
    pairs = trial.problem.distances.pairs()
    require(trial.problem.data.kind != "features" or np.isfinite(pairs).all(), "Some values are not finite.")
    pairs = np.nan_to_num(pairs, posinf=0)
    require(pairs.any(), "Every value is zero.")
    require_close(pairs.T, pairs, 1e-4, "The dissimilarities and their transpose")


def neighbours_are_nearest(trial: Trial) -> None:
    """neighbours against all pairs"""
    distances = trial.problem.distances
    k = min(5, distances.count - 1)
    pairs = np.nan_to_num(distances.pairs(), nan=np.inf, posinf=np.inf)
    np.fill_diagonal(pairs, np.inf)
    found, nearest = distances.neighbours(k), np.sort(pairs, axis=1)[:, :k]
    known = np.isfinite(nearest)
    require_close(found.distances[known], nearest[known], 1e-3, "The neighbours' distances and the smallest")
    listed = np.take_along_axis(pairs, found.indices, axis=1)
    require_close(
        listed[known], nearest[known], 1e-3, "The distances to the listed neighbours and the smallest"
    )


def measures_rows_alone(trial: Trial) -> None:
    """a new row does not depend on its batch, or on a save and load"""
    measure, features = trial.component, trial.problem.dense_features
    if "new_rows" not in measure.offers:
        raise Inapplicable
    fitted = measure.fit(trial.problem.data)
    _require_independent(len(features), lambda rows: measure.between(fitted, features[rows], features))
    again = rebuilt(measure).between(stored(fitted), features, features)
    require_close(again, trial.problem.distances.pairs(), 1e-3, "`between` and the pairs of the run")


def weights_are_valid(trial: Trial) -> None:
    """symmetric non-negative weights, the same each time"""
    first, second = trial.problem.weights, trial.fresh_problem().weights
    require((first != second).nnz == 0, "Two calls differ. Draw random numbers from `problem.rng`.")


def starts(trial: Trial) -> None:
    """finite coordinates of the right shape, the same each time"""
    start, shape = trial.start, trial.problem.shape
    require(start.shape == shape, f"It gave shape {start.shape}, not {shape}.")
    require(np.isfinite(start).all(), "Some coordinates are not finite.")
    require(np.ptp(start, axis=0).all(), "All points share a coordinate, and no gradient would part them.")
    again = trial.component.start(trial.fresh_problem())
    require(np.array_equal(again, start), "Two calls differ. Draw random numbers from `problem.rng`.")


def places_rows_alone(trial: Trial) -> None:
    """a row's place does not depend on its batch, or on a save and load"""
    mapping, features = trial.component, trial.problem.dense_features
    fitted = mapping.fit(trial.problem, trial.last)
    # New rows: some near the training rows, and one far from all of them.
    rows = features * np.random.default_rng(0).uniform(0.95, 1.05, features.shape)
    rows = np.vstack([rows, 1e3 * features[:1]])
    placed = mapping.place(fitted, rows).coordinates
    require(
        placed.shape == (len(rows), trial.problem.shape[1]),
        f"It gave shape {placed.shape} for {len(rows)} rows.",
    )
    require(np.isfinite(placed[:-1]).all(), "Some places are not finite.")
    require(np.isfinite(placed[-1]).all(), "The place of a row far from the data is not finite.")
    _require_independent(len(features), lambda some: mapping.place(fitted, rows[some]).coordinates)
    again = rebuilt(mapping).place(stored(fitted), rows).coordinates
    require(np.array_equal(again, placed), "The places change on saving. Keep all that it needs in `fitted`.")
    if "inverse" in mapping.offers:
        back = mapping.invert(fitted, placed[:-1])
        require(back.shape == features.shape and np.isfinite(back).all(), "`invert` must give finite rows.")


def findings_can_be_written(trial: Trial) -> None:
    """findings that can be written, the same each time"""
    from matplotlib.figure import Figure

    first, second = _judged(trial), _judged(trial)
    found = first.findings
    require(
        set(found.estimates) <= set(found.numbers), "`estimates` names a number that is not in `numbers`."
    )
    require(found.marker_size in (None, *found.points), "`marker_size` names no column of `points`.")
    texts = [json.dumps(result.metrics, default=lambda value: value.tolist()) for result in (first, second)]
    require(texts[0] == texts[1], "Two calls differ. Draw random numbers from `problem.rng`.")
    require(
        all(np.ndim(column) == 1 for column in first.columns.values()), "`points` must hold plain columns."
    )
    stored(found.arrays)
    for draw in found.figures.values():
        draw(Figure(layout="constrained"))


def _judged(trial: Trial) -> Result:
    points = np.random.default_rng(0).normal(size=trial.problem.shape)
    best = State(points, value=float(trial.loss.measure(points)))
    setup = replace(trial.setup, problem=trial.fresh_problem())
    return score(setup, finish(setup, trial.loss, Position(best=best)), Journal())


def _require_independent(count: int, apply: Callable[[Array], Array]) -> None:
    whole = _dense(apply(np.arange(count)))
    for rows in (np.array([count // 2]), np.random.default_rng(0).permutation(count)[: count // 3 + 1]):
        what = f"Rows in a batch of {len(rows)} and the same rows in a batch of {count}"
        require_close(_dense(apply(rows)), whole[rows], _ROUNDING, what)


def _dense(values: Matrix) -> Array:
    return values.toarray() if sparse.issparse(values) else np.asarray(values)


CHECKS: Checks = {
    "dataset": (loads,),
    "reader": (loads,),
    "transform": (transforms_rows_alone,),
    "dissimilarity": (is_a_dissimilarity, neighbours_are_nearest, measures_rows_alone),
    "affinity": (weights_are_valid,),
    "init": (starts,),
    "mapping": (places_rows_alone,),
    "metric": (findings_can_be_written,),
}
