"""From a checked setup to a result, with or without a folder and its checkpoint."""

from collections.abc import Callable
from pathlib import Path

from manifold import runner
from manifold.checkpoint import Checkpoint
from manifold.descent import Search, search
from manifold.loss import Loss
from manifold.observer import Journal, Observer, stage
from manifold.output.files import write_files
from manifold.output.folder import RunFolder
from manifold.result import Result

Keep = Callable[[Search], None]
Searcher = Callable[[runner.Setup, Observer, Search | None, Keep], tuple[Loss, Search]]
"""Runs the restarts that are left, and hands on each position from which they could resume."""


def search_here(
    setup: runner.Setup, observer: Observer, start: Search | None, keep: Keep
) -> tuple[Loss, Search]:
    loss = setup.bind()
    return loss, search(setup.plan, setup.problem, loss, observer, start, keep)


def fit(setup: runner.Setup, journal: Journal, searcher: Searcher = search_here) -> Result:
    return runner.finish(setup, *searcher(setup, journal.observer, None, lambda position: None), journal)


def fit_into(
    folder: RunFolder,
    setup: runner.Setup,
    journal: Journal,
    resume: bool,
    searcher: Searcher = search_here,
    write: Callable[[Result, Path], None] = write_files,
) -> Result:
    checkpoint = Checkpoint(folder.checkpoint, setup.plan.to_spec(), setup.raw.checksum())
    start = checkpoint.load() if resume else None
    with checkpoint.guarding():
        result = runner.finish(setup, *searcher(setup, journal.observer, start, checkpoint.offer), journal)
        with stage("write"), folder.replacing() as staging:
            write(result, staging)
    return result
