"""Scoring a map that was made elsewhere, with the metrics of a run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from manifold.data import Dataset
from manifold.errors import DataError, ManifoldError, SpecError
from manifold.interfaces.component import build
from manifold.interfaces.kernel import Kernel
from manifold.interfaces.metric import Outcome
from manifold.interfaces.optimizer import State
from manifold.output.files import write_map
from manifold.output.folder import RunFolder
from manifold.output.map_file import ForeignMap, read_map
from manifold.output.result import Result
from manifold.pipeline.admit import admit
from manifold.pipeline.context import run_context
from manifold.pipeline.prepare import Setup, set_up
from manifold.pipeline.score import measured
from manifold.registry import active
from manifold.runtime.observer import Observer, stage
from manifold.spec.document import Document
from manifold.spec.plan import plan_of

_USUAL = "the usual metrics"


def with_usual_metrics(document: Document) -> Document:
    return document.with_value("metrics", list(active().defaults("evaluate").get("metrics", [])), _USUAL)


def score_file(
    document: Document, embedding: Path, observer: Observer, out: Path, threads: int | None
) -> Result:
    """Judge the map in `embedding` against the spec's data, preprocessing and dissimilarity."""
    with run_context(document, observer, threads) as journal:
        folder = RunFolder(out)
        folder.require_usable()
        _require_no_run(folder.path, embedding)
        raw = admit(document)
        with stage("read"):
            given = read_map(embedding, raw)
        if raw.labels is None:
            raw = replace(raw, labels=given.labels)
        # No objective is minimised here, so none needs to offer to do without a distance.
        plan = plan_of(_possible(document, raw), raw.kind, raw.batches is not None)
        setup = set_up(plan, raw, offers=["missing"])
        outcome = replace(_outcome(setup, given, "kernel" in document.values), raw=setup.raw)
        with stage("metrics"):
            findings = measured(setup.plan, outcome)
        result = Result(_settings(setup, outcome), raw, outcome, findings, [], None, journal)
        with stage("write"), folder.replacing() as staging:
            write_map(result, staging, embedding=str(embedding), settings=result.spec)
        return result


def _require_no_run(folder: Path, embedding: Path) -> None:
    if (folder / "spec.yaml").exists() or embedding.resolve() in (folder, folder / "embedding.csv"):
        raise ManifoldError(
            f"{folder} holds a map, whose files the scores would replace. Choose another --out."
        )


def _possible(document: Document, data: Dataset) -> Document:
    """Without those of the usual metrics that need labels, if there are none."""
    if data.labels is not None or document.places.get(("metrics",)) != _USUAL:
        return document
    metrics = [
        metric
        for metric in document.values["metrics"]
        if not isinstance(metric, str) or "data.labels" not in active().load("metric", metric).needs
    ]
    return replace(document, values=document.values | {"metrics": metrics})


def _outcome(setup: Setup, given: ForeignMap, kernel_named: bool) -> Outcome:
    kernel, times = setup.problem.kernel, given.time_dimensions
    if setup.problem.time_dimensions != times:
        if kernel_named and kernel is not None:
            raise SpecError(
                f"The {kernel} has {setup.problem.time_dimensions} time-like dimensions, and the map has {times} "
                "(columns t1, t2, ...). Remove `kernel`, or name the one that made the map.",
                ("kernel",),
            )
        name = active().defaults("evaluate").get("kernel")
        kernel = build(Kernel, {"name": name, "time_dimensions": times}) if times else None
    dimensions = given.coordinates.shape[1] - times
    if not np.ptp(given.coordinates, axis=0).any():
        raise DataError("Every point of the map lies in the same place, so there is nothing to judge.")
    whole = setup.problem.replace(data=setup.whole, kernel=kernel, dimensions=dimensions)
    if given.train is None:
        return Outcome(whole, None, State(given.coordinates), whole, given.coordinates)
    trained = whole.replace(data=setup.whole.subset(given.train))
    return Outcome(
        trained, None, State(given.coordinates[given.train]), whole, given.coordinates, given.train
    )


def _settings(setup: Setup, outcome: Outcome) -> dict[str, Any]:
    """The keys that the scores depend on. The others would name a method that did not make this map."""
    spec, whole = setup.plan.to_spec(), outcome.whole
    kernel = whole.kernel.to_spec() if whole.kernel and whole.time_dimensions else None
    kept = {key: spec[key] for key in ("seed", "data", "preprocess", "dissimilarity", "metrics")}
    return kept | {"kernel": kernel, "objective": None}
