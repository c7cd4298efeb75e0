"""Step 2: choose the parts, refuse what does not fit, preprocess, and fill in every automatic value."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from manifold.anchoring.anchors import Anchors, anchors_of
from manifold.data import Array, Arrays, Dataset
from manifold.data.gate import adapted_to_parts, admitted, require_embeddable
from manifold.data.row_roles import repeated_rows
from manifold.errors import SpecError, counting_rows_as
from manifold.interfaces.component import inner_parts, resolved
from manifold.interfaces.objective import Loss
from manifold.interfaces.problem import Problem
from manifold.interfaces.stage_cache import StageCache
from manifold.interfaces.transform import Transform
from manifold.neighbours.kept import NeighbourOptions
from manifold.output.result import axis_names
from manifold.runtime.observer import stage
from manifold.spec.compatibility import require_fit
from manifold.spec.document import Document
from manifold.spec.keys import SINGLE_PARTS
from manifold.spec.plan import Plan, plan_for, under


@dataclass(frozen=True, eq=False)
class Setup:
    """A run that has passed every check and is ready for the long work."""

    plan: Plan
    raw: Dataset
    """Every row, as read."""
    whole: Dataset
    """Every row, preprocessed."""
    train: Array | None
    preprocessing: tuple[Arrays, ...]
    problem: Problem
    anchors: Anchors | None = None
    """Among every row."""

    def bind(self) -> Loss:
        with stage("objective"), counting_training_rows(self.train):
            return self.plan.objective.bind(self.problem)

    def checksum(self) -> str:
        """Of what the run read."""
        return self.raw.checksum() + ("" if self.anchors is None else self.anchors.checksum())


def prepare(document: Document, raw: Dataset) -> Setup:
    return set_up(plan_for(document, raw), raw)


def set_up(plan: Plan, raw: Dataset, earlier: StageCache | None = None, offers: Iterable[str] = ()) -> Setup:
    """`earlier` holds the stages of other runs with the same data, `seed` and `train`.

    `offers` are the caller's own, beside those of the parts.
    """
    require_fit(plan, raw)
    offers = {
        *offers,
        *(each for _, outer in plan.parts() for part in inner_parts(outer) for each in part.offers),
    }
    raw = adapted_to_parts(raw, offers, bool(plan.preprocess))
    train = _training_rows(plan, raw)
    whole, steps, preprocessing = raw, [], []

    def memory() -> StageCache:
        return earlier or StageCache()  # a lone run keeps no half-preprocessed tables

    def problem_of(data: Dataset) -> Problem:
        return Problem(
            data if train is None else data.subset(train),
            plan.dissimilarity, plan.affinity, plan.kernel, plan.objective, plan.mapping,
            plan.dimensions, plan.seed,
        )  # fmt: skip

    with stage("preprocess"):
        for index, transform in enumerate(plan.preprocess):
            problem = problem_of(whole)
            with under("preprocess", index):
                steps.append(resolved(transform, problem))
                step = partial(_preprocess, steps[-1], index, problem, whole, train)
                fitted, whole = memory().get(("preprocessed", raw.columns, *steps), step)
                preprocessing.append(fitted)
    require_embeddable(whole)
    stages = memory().get(("later stages", raw.columns, plan.neighbours, *steps), StageCache)
    stages.begin_run()
    problem = problem_of(whole).replace(_stages=stages, _neighbours=plan.neighbours or NeighbourOptions())
    plan, problem = _resolve(replace(plan, preprocess=tuple(steps)), problem, train)
    problem = problem.replace(_kept_for=plan.dissimilarity)
    if earlier is not None:
        stages.retain(part for _, part in plan.parts())
    axes = axis_names(problem.dimensions, problem.time_dimensions)
    anchors = None if plan.anchor is None else anchors_of(plan.anchor, raw, axes)
    return Setup(plan, raw, whole, train, tuple(preprocessing), problem, anchors)


def _preprocess(
    step: Transform, index: int, problem: Problem, whole: Dataset, train: Array | None
) -> tuple[Arrays, Dataset]:
    data = problem.data
    if data.row_weights is not None:
        rows = repeated_rows(data)
        data, train = data.subset(rows).replace(row_weights=None), rows if train is None else train[rows]
    with counting_training_rows(train):
        fitted = step.fit(data, problem.rng(f"preprocess {index}"))
    applied = step.apply(fitted, whole)  # a step may build a new data set, and know nothing of these roles
    return fitted, admitted(applied.replace(row_weights=whole.row_weights, batches=whole.batches))


def _training_rows(plan: Plan, data: Dataset) -> Array | None:
    """Drawn from the rows that weigh anything."""
    rows = np.arange(len(data)) if data.row_weights is None else np.flatnonzero(data.row_weights)
    count = len(rows)
    if plan.train is None:
        return None if count == len(data) else rows
    size = plan.train if isinstance(plan.train, int) else round(plan.train * count)
    if plan.mapping is None:
        raise SpecError("`train` needs a mapping to place the other rows.", ("train",))
    if not 2 <= size <= count:
        raise SpecError(f"`train` asks for {size:,} rows; choose from 2 to {count:,}.", ("train",))
    return (
        None
        if size == len(data)
        else np.sort(rows[np.random.default_rng(plan.seed).permutation(count)[:size]])
    )


def counting_training_rows(train: Array | None) -> AbstractContextManager[None]:
    return counting_rows_as(lambda row: row if train is None or row >= len(train) else int(train[row]))


def _resolve(plan: Plan, problem: Problem, train: Array | None) -> tuple[Plan, Problem]:
    parts: dict[str, Any] = {}
    for key in SINGLE_PARTS:
        if getattr(plan, key) is not None:
            # A start counts the rows of its own file.
            with under(key), counting_training_rows(None if key == "init" else train):
                parts[key] = resolved(getattr(plan, key), problem)
            if hasattr(problem, key):
                problem = problem.replace(**{key: parts[key]})
    metrics = []
    for index, metric in enumerate(plan.metrics):
        with under("metrics", index):
            metrics.append(resolved(metric, problem))
    return replace(plan, metrics=tuple(metrics), **parts), problem
