"""`manifold.run`: a spec becomes one run or a sweep, here or on a cluster. Every front calls it."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from manifold.cluster.connection import connected
from manifold.cluster.runs import RemoteCells, descend_on
from manifold.errors import SpecError
from manifold.output.folder import RunFolder
from manifold.output.result import Result
from manifold.pipeline.context import run_context
from manifold.pipeline.descend import descend
from manifold.pipeline.run import run_once
from manifold.pipeline.write import Destination
from manifold.runtime.observer import Observer
from manifold.spec.document import Document
from manifold.spec.plan import plugins_of
from manifold.sweep.axes import is_sweep, variants_of
from manifold.sweep.result import Sweep, failures_in
from manifold.sweep.run import run_sweep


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
    result = run_document(
        Document.of(spec), observer, None if out is None else Path(out), threads, resume, scheduler
    )
    if isinstance(result, Sweep) and (failures := failures_in(result)):
        observer.on_notice(failures, True)
    return result


def run_document(
    document: Document,
    observer: Observer,
    out: Path | None = None,
    threads: int | None = None,
    resume: bool = False,
    scheduler: str | None = None,
) -> Result | Sweep:
    if resume and out is None:
        raise SpecError("`resume` needs `out`, the folder of the run to continue.")
    with run_context(document, observer, threads) as journal, ExitStack() as stack:
        variants = variants_of(document) if is_sweep(document) else None
        cluster = None
        if scheduler is not None:
            cluster = stack.enter_context(connected(scheduler, plugins_of(document), threads))
        if variants is not None:
            workers = None if cluster is None else RemoteCells(cluster)
            return run_sweep(document, variants, journal, out, resume, workers)
        destination = None if out is None else Destination(RunFolder(out), resume)
        if destination is not None:
            destination.folder.require_usable()
        return run_once(
            document, journal, destination, descend if cluster is None else partial(descend_on, cluster)
        )
