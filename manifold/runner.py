"""The pipeline: from a plan and its data to a result. It knows no method by name and writes no file."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from manifold.component import inner_parts, resolved
from manifold.data import Array, Arrays, Dataset
from manifold.descent import Search
from manifold.errors import NumericalError, SpecError
from manifold.findings import Findings, Outcome
from manifold.gate import admit, require_embeddable, suited
from manifold.interfaces import Transform
from manifold.loss import Loss, State
from manifold.model import Model
from manifold.observer import Journal, stage
from manifold.problem import Problem
from manifold.result import Result
from manifold.spec.compatibility import require_fit
from manifold.spec.document import Document
from manifold.spec.keys import SINGLE_PARTS
from manifold.spec.plan import Plan, data_of, plan_of, under
from manifold.stages import Stages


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

    def bind(self) -> Loss:
        with stage("objective"):
            return self.plan.objective.bind(self.problem)


def load(document: Document) -> Dataset:
    source = data_of(document)
    with stage("read"), under("data"):
        return admit(source.load())


def prepare(document: Document, raw: Dataset) -> Setup:
    return set_up(plan_of(document, raw.kind), raw)


def set_up(plan: Plan, raw: Dataset, earlier: Stages | None = None) -> Setup:
    """Refuse what does not fit, preprocess, and fill in every automatic value.

    `earlier` holds the stages of other runs with the same data, `seed` and `train`.
    """
    require_fit(plan, raw)
    offers = {offer for _, outer in plan.parts() for part in inner_parts(outer) for offer in part.offers}
    raw = suited(raw, offers, bool(plan.preprocess))
    train = _training_rows(plan, len(raw))
    whole, steps, preprocessing = raw, [], []

    def memory() -> Stages:
        return earlier or Stages()  # a lone run keeps no half-preprocessed tables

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
                step = partial(_preprocess, steps[-1], index, problem, whole)
                fitted, whole = memory().get(("preprocessed", raw.columns, *steps), step)
                preprocessing.append(fitted)
    require_embeddable(whole)
    stages = memory().get(("later stages", raw.columns, *steps), Stages)
    stages.begin_run()
    plan, problem = _resolve(
        replace(plan, preprocess=tuple(steps)), problem_of(whole).replace(_stages=stages)
    )
    if earlier is not None:
        stages.retain(part for _, part in plan.parts())
    return Setup(plan, raw, whole, train, tuple(preprocessing), problem)


def finish(setup: Setup, loss: Loss, found: Search, journal: Journal) -> Result:
    """Fit the mapping, place the rows that were held out, and measure the map."""
    plan, problem, state = setup.plan, setup.problem, found.best
    assert state is not None and state.value is not None
    findings = Findings({"objective": state.value}, {"objective": None} if loss.estimated else {})
    coordinates = np.array(state.coordinates, dtype=np.float64)
    model = fit_model(setup, state)
    whole = problem
    if model is not None and setup.train is not None:
        with stage("place"):
            placement = model.place_preprocessed(setup.whole.values)
        placement.coordinates[setup.train] = coordinates
        coordinates = placement.coordinates
        findings |= Findings(points=placement.points)
        whole = problem.replace(data=setup.whole)
    outcome = Outcome(problem, loss, state, whole, coordinates, setup.train)
    problem._stages.seal()
    with stage("metrics"):
        findings |= plan.optimizer.report(outcome) | score(plan, outcome)
    return Result(plan.to_spec(), setup.raw, outcome, findings, found.history, model, journal)


def fit_model(setup: Setup, state: State) -> Model | None:
    mapping = setup.problem.mapping
    if mapping is None:
        return None
    with stage("mapping"):
        fitted = mapping.fit(setup.problem, state)
    return Model.of(setup, mapping, fitted)


def score(plan: Plan, outcome: Outcome) -> Findings:
    findings = Findings()
    for metric in plan.metrics:
        scored = metric.score(outcome)
        for name, number in scored.numbers.items():
            if not np.isfinite(number):
                raise NumericalError(f"The {metric} gave {number} for {name!r}.")
        findings |= scored
    return findings


def _preprocess(step: Transform, index: int, problem: Problem, whole: Dataset) -> tuple[Arrays, Dataset]:
    fitted = step.fit(problem.data, problem.rng(f"preprocess {index}"))
    return fitted, admit(step.apply(fitted, whole))


def _training_rows(plan: Plan, count: int) -> Array | None:
    if plan.train is None:
        return None
    size = plan.train if isinstance(plan.train, int) else round(plan.train * count)
    if plan.mapping is None:
        raise SpecError("`train` needs a mapping to place the other rows, and so features.", ("train",))
    if not 2 <= size <= count:
        raise SpecError(f"`train` asks for {size:,} rows; choose from 2 to {count:,}.", ("train",))
    return None if size == count else np.sort(np.random.default_rng(plan.seed).permutation(count)[:size])


def _resolve(plan: Plan, problem: Problem) -> tuple[Plan, Problem]:
    parts: dict[str, Any] = {}
    for key in SINGLE_PARTS:
        if getattr(plan, key) is not None:
            with under(key):
                parts[key] = resolved(getattr(plan, key), problem)
            if hasattr(problem, key):
                problem = problem.replace(**{key: parts[key]})
    metrics = []
    for index, metric in enumerate(plan.metrics):
        with under("metrics", index):
            metrics.append(resolved(metric, problem))
    return replace(plan, metrics=tuple(metrics), **parts), problem
