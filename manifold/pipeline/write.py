"""Step 6: write the run's folder. Until then a checkpoint beside it keeps the work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from manifold.output.files import write_files
from manifold.output.folder import RunFolder
from manifold.output.result import Result
from manifold.pipeline.checkpoint import Checkpoint, as_begun
from manifold.pipeline.descend import Keep, Position
from manifold.pipeline.prepare import Setup
from manifold.runtime.observer import stage


@dataclass(frozen=True)
class Destination:
    """Where a run goes, whether it continues an interrupted one there, and what fills the folder."""

    folder: RunFolder
    resume: bool = False
    fill: Callable[[Result, Path], None] = write_files


@contextmanager
def checkpointing(setup: Setup, destination: Destination | None) -> Iterator[tuple[Setup, Position, Keep]]:
    """The run as it was begun, the position to start from, and a function that keeps later ones."""
    if destination is None:
        yield setup, Position(), lambda position: None
        return
    setup = as_begun(setup, destination.folder.checkpoint) if destination.resume else setup
    checkpoint = Checkpoint(destination.folder.checkpoint, setup.plan, setup.checksum())
    start = checkpoint.load() if destination.resume else Position()
    with checkpoint.guarding():
        yield setup, start, checkpoint.offer


def write(result: Result, destination: Destination | None) -> None:
    if destination is not None:
        with stage("write"), destination.folder.replacing() as staging:
            destination.fill(result, staging)
