"""One experiment from start to end: what `manifold.run`, the command line and the estimators all call."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from manifold import runner
from manifold.checkpoint import Checkpoint
from manifold.descent import search
from manifold.errors import SpecError
from manifold.observer import Journal, Observer, recording, stage
from manifold.output.folder import RunFolder
from manifold.registry import activated
from manifold.result import Result
from manifold.spec.document import Document
from manifold.spec.plan import registry_of
from manifold.threads import using_threads


def run(
    spec: str | Path | Mapping[str, Any],
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    resume: bool = False,
) -> Result:
    """Run a spec, given as a path or a dict.

    Files are written only if `out` names a folder; `resume` then continues an interrupted run into it.
    The result does not depend on `threads`, which defaults to every core.
    """
    return perform(Document.of(spec), Observer(), None if out is None else Path(out), threads, resume)


@contextmanager
def surroundings(document: Document, observer: Observer, threads: int | None) -> Iterator[Journal]:
    """The spec's plugins, the thread count and the journal, in force for the length of a run."""
    with (
        document.locating(),
        activated(registry_of(document)),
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
) -> Result:
    with surroundings(document, observer, threads) as journal:
        if out is None:
            if resume:
                raise SpecError("`resume` needs `out`, the folder of the run to continue.")
            setup = runner.prepare(document, runner.load(document))
            loss = setup.bind()
            return runner.finish(setup, loss, search(setup.plan, setup.problem, loss, observer), journal)

        folder = RunFolder(out)
        folder.require_usable()
        setup = runner.prepare(document, runner.load(document))
        checkpoint = Checkpoint(folder.checkpoint, setup.plan.to_spec(), setup.raw.checksum())
        start = checkpoint.load() if resume else None
        with checkpoint.guarding():
            loss = setup.bind()
            found = search(setup.plan, setup.problem, loss, observer, start, checkpoint.offer)
            result = runner.finish(setup, loss, found, journal)
            with stage("write"):
                folder.write(result)
        return result
