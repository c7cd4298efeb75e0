"""One experiment from start to end: what `manifold.run`, the command line and the estimators all call."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from manifold import runner
from manifold.cluster.connection import connected
from manifold.cluster.runs import RemoteCells, search_on
from manifold.errors import SpecError
from manifold.fitting import Searcher, fit, fit_into, search_here
from manifold.observer import Journal, Observer, recording
from manifold.output.folder import RunFolder
from manifold.registry import activated
from manifold.result import Result
from manifold.spec.document import Document
from manifold.spec.plan import plugins_of, registry_of
from manifold.sweep.axes import is_sweep, variants_of
from manifold.sweep.outcome import Sweep, failures_in
from manifold.sweep.whole import run_sweep
from manifold.threads import using_threads


def run(
    spec: str | Path | Mapping[str, Any],
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    resume: bool = False,
    scheduler: str | None = None,
) -> Any:
    """Run a spec, given as a path or a dict, and return its `Result`, or a `Sweep` if it has `sweep:`.

    Files are written only if `out` names a folder; `resume` then continues an interrupted run into it.
    With the address of a Dask `scheduler`, a sweep's cells or a run's restarts go to its workers.
    The result does not depend on `threads`, which defaults to every core here and to one on a worker.
    """
    observer = Observer()
    result = perform(
        Document.of(spec), observer, None if out is None else Path(out), threads, resume, scheduler
    )
    if isinstance(result, Sweep) and (failures := failures_in(result)):
        observer.on_notice(failures, True)
    return result


@contextmanager
def surroundings(document: Document, observer: Observer, threads: int | None) -> Iterator[Journal]:
    """The spec's plugins, the thread count and the journal, in force for the length of a run."""
    with (
        document.locating(),
        activated(registry_of(_common(document))),
        using_threads(threads),
        recording(Journal(observer)) as journal,
    ):
        yield journal


def perform(
    document: Document,
    observer: Observer,
    out: Path | None = None,
    threads: int | None = None,
    resume: bool = False,
    scheduler: str | None = None,
) -> Result | Sweep:
    if resume and out is None:
        raise SpecError("`resume` needs `out`, the folder of the run to continue.")
    with surroundings(document, observer, threads) as journal, ExitStack() as stack:
        variants = variants_of(document) if is_sweep(document) else None
        cluster = None
        if scheduler is not None:
            cluster = stack.enter_context(connected(scheduler, plugins_of(_common(document)), threads))
        if variants is not None:
            workers = None if cluster is None else RemoteCells(cluster)
            return run_sweep(document, variants, journal, out, resume, workers)
        searcher: Searcher = search_here if cluster is None else partial(search_on, cluster)
        if out is None:
            return fit(runner.prepare(document, runner.load(document)), journal, searcher)
        folder = RunFolder(out)
        folder.require_usable()
        return fit_into(folder, runner.prepare(document, runner.load(document)), journal, resume, searcher)


def _common(document: Document) -> Document:
    """A sweep may leave `data` to its lists."""
    return replace(document, values={"data": None} | document.values) if is_sweep(document) else document
