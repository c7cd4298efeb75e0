"""Running one cell, here or on a worker."""

import threading
import traceback
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

from manifold.data import Dataset
from manifold.errors import ManifoldError
from manifold.interfaces.stage_cache import StageCache, identity
from manifold.output.files import write_files
from manifold.output.folder import RunFolder
from manifold.output.result import Result
from manifold.pipeline.prepare import Setup, set_up
from manifold.pipeline.run import run_once
from manifold.pipeline.write import Destination
from manifold.runtime.observer import Journal, Observer, recording
from manifold.spec.plan import Plan
from manifold.sweep.comparison import draw_thumbnail
from manifold.sweep.result import Cell

_drawing = threading.Lock()  # a worker may run cells on several threads, and matplotlib is not safe there


@dataclass(eq=False)
class SharedData:
    """One data set, and the stages that the cells run on it so far have left."""

    raw: Dataset
    notices: list[tuple[str, bool]]
    """Those of reading it, which belong in each cell's record."""
    _basis: Hashable = None
    _stages: StageCache = field(default_factory=StageCache)

    def set_up(self, plan: Plan) -> Setup:
        if (basis := identity((plan.seed, plan.train, plan.preprocess))) != self._basis:
            self._basis, self._stages = basis, StageCache()
        self._stages.begin_run()
        return set_up(plan, self.raw, self._stages)

    def run(
        self, plan: Plan, fingerprint: str, observer: Observer, path: Path | None, resume: bool = False
    ) -> Cell | ManifoldError:
        """The finished cell, or why it failed. A failure to write is no fault of one cell, and is raised."""
        writing = False

        def write(result: Result, staging: Path) -> None:
            nonlocal writing
            writing = True
            with _drawing:
                draw_thumbnail(result, staging)
                write_files(result, staging, fingerprint=fingerprint)

        try:
            with recording(Journal(observer)) as journal:
                for message, warn in self.notices:
                    journal.hear(message, warn)
                setup = self.set_up(plan)
                destination = None
                if path is not None:
                    folder = RunFolder(path)
                    destination = Destination(folder, resume and folder.checkpoint.exists(), write)
                result = run_once(setup, journal, destination)
        except Exception as error:
            if writing and isinstance(error, OSError):
                raise
            return failure_of(error)
        seconds = total_seconds(journal.seconds)
        return Cell(embedding=result.embedding, metrics=result.metrics, spec=result.spec, seconds=seconds)


def total_seconds(stages: dict[str, float]) -> float:
    return round(sum(seconds for name, seconds in stages.items() if name != "write"), 2)


def failure_of(error: Exception) -> ManifoldError:
    """The error without its traceback, which would keep the cell's arrays alive. A bug gets its place."""
    if isinstance(error, ManifoldError):
        error.__context__ = error.__cause__ = None
        return error.with_traceback(None)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return ManifoldError(
        f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
    )
