"""A sweep from start to end."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from manifold.errors import ManifoldError
from manifold.interfaces.optimizer import State
from manifold.runtime.notices import notice
from manifold.runtime.observer import Journal, Observer, stage
from manifold.spec.document import Document
from manifold.spec.plan import Plan
from manifold.sweep.axes import Variant, axes_of, variants_of
from manifold.sweep.batch import Batch, batches_of, located
from manifold.sweep.cell import SharedData
from manifold.sweep.folder import SweepFolder
from manifold.sweep.portable import paths_in, portable
from manifold.sweep.result import Cell, Sweep

Job = tuple[str, Plan, Path | None]
"""A cell's fingerprint, its plan, and the folder to write."""
Done = tuple[str, Cell | ManifoldError]


class Workforce(Protocol):
    def start(self, shared: SharedData, jobs: list[Job]) -> Iterator[Done]:
        """Take on the jobs, and yield those that end before more can be taken on."""

    def remaining(self) -> Iterator[Done]: ...


def run_sweep(
    document: Document,
    variants: list[Variant],
    journal: Journal,
    out: Path | None,
    resume: bool,
    workers: Workforce | None,
) -> Sweep:
    folder = None if out is None else SweepFolder(out)
    if folder is not None:
        folder.require_usable([variant.name for variant in variants])
        if resume:
            folder.find_finished()
        if folder.begun_earlier():
            variants = [
                replace(each, document=replace(each.document, begun_earlier=True)) for each in variants
            ]
    tally = _Tally(variants, journal.observer)
    workers = workers or _Here(journal, resume)
    paths: set[Path] = set()
    for batch in batches_of(variants):
        paths |= {path for plan in batch.planned.values() for path in paths_in(plan)}
        jobs = tally.enter(batch, folder)
        if batch.shared is not None and jobs:
            tally.collect(workers.start(batch.shared, jobs))
        del batch, jobs  # before the next data set is read
    tally.collect(workers.remaining())
    sweep = tally.sweep(folder)
    if folder is not None:
        with stage("write"):
            folder.write(
                sweep,
                [tally.fingerprints.get(variant, "") for variant in variants],
                portable(document, paths),
                len(axes_of(document)[-1].values),
                cells=len(variants),
                failed={cell.name: cell.error for cell in sweep.cells if cell.error},
                warnings=journal.warnings,
            )
    return sweep


def faults_of(document: Document) -> dict[Variant, ManifoldError | None]:
    """Each cell, and why it would be refused. Nothing is optimised."""
    faults: dict[Variant, ManifoldError | None] = dict.fromkeys(variants_of(document))
    for batch in batches_of(list(faults)):
        faults |= batch.refused
        if batch.shared is not None:
            for message, warn in batch.shared.notices:
                notice(message, warn=warn)
            for variant, plan in batch.planned.items():
                try:
                    batch.shared.set_up(plan)
                except ManifoldError as error:
                    faults[variant] = located(error, variant)
    return faults


class _Here(Observer):
    """Runs the cells in this process. A notice that many of them give is shown once."""

    def __init__(self, journal: Journal, resume: bool) -> None:
        self._journal, self._resume = journal, resume

    def start(self, shared: SharedData, jobs: list[Job]) -> Iterator[Done]:
        for fingerprint, plan, path in jobs:
            yield fingerprint, shared.run(plan, fingerprint, self, path, self._resume)

    def remaining(self) -> Iterator[Done]:
        return iter(())

    def on_stage(self, name: str) -> None:
        self._journal.observer.on_stage(name)

    def on_step(self, state: State, restart: int, restarts: int) -> bool:
        return self._journal.observer.on_step(state, restart, restarts)

    def on_notice(self, message: str, warn: bool) -> None:
        self._journal.hear(message, warn)


class _Tally:
    """What has become of each cell. Cells with one fingerprint are run once."""

    def __init__(self, variants: list[Variant], observer: Observer) -> None:
        self.fingerprints: dict[Variant, str] = {}
        self._variants, self._observer = variants, observer
        self._twins: dict[str, list[Variant]] = {}
        self._ended: dict[Variant, Cell | ManifoldError] = {}

    def enter(self, batch: Batch, folder: SweepFolder | None) -> list[Job]:
        """The jobs that are left of the batch."""
        for variant, error in batch.refused.items():
            # If all are refused, one error at the end says it better than a line for each.
            self._end(variant, error, "" if batch.planned else None)
        jobs, fingerprints = [], batch.fingerprints()
        if folder is not None:
            folder.recognise(batch, fingerprints)
        for variant, fingerprint in fingerprints.items():
            self.fingerprints[variant] = fingerprint
            twins = self._twins.setdefault(fingerprint, [])
            twins.append(variant)
            if twins[0] in self._ended:
                self._end(variant, self._ended[twins[0]], "")
            elif len(twins) > 1:
                continue
            elif folder is not None and (cell := folder.finished(fingerprint)) is not None:
                self._end(variant, cell, "finished earlier, ")
            else:
                path = None if folder is None else folder.place_for(fingerprint)
                jobs.append((fingerprint, batch.planned[variant], path))
        return jobs

    def collect(self, done: Iterator[Done]) -> None:
        for fingerprint, ending in done:
            for variant in self._twins[fingerprint]:
                self._end(variant, ending if isinstance(ending, Cell) else located(ending, variant), "")

    def sweep(self, folder: SweepFolder | None) -> Sweep:
        cells = []
        for variant in self._variants:
            ending = self._ended[variant]
            if isinstance(ending, Cell):
                cell = replace(ending, folder=None if folder is None else folder.path / variant.name)
            else:
                cell = Cell(error=str(ending))
            cells.append(replace(cell, name=variant.name, settings=variant.settings))
        first = self._ended[self._variants[0]]
        if isinstance(first, ManifoldError) and all(cell.error is not None for cell in cells):
            if len({cell.error for cell in cells}) == 1:
                raise first
            raise type(first)(f"All {len(cells):,} cells failed. The first ({self._variants[0]}): {first}")
        return Sweep(cells)

    def _end(self, variant: Variant, ending: Cell | ManifoldError, remark: str | None) -> None:
        self._ended[variant] = ending
        if remark is not None:
            news = (
                f"objective {ending.metrics['objective']:.5g}"
                if isinstance(ending, Cell)
                else f"failed: {ending}"
            )
            count = f"{len(self._ended)}/{len(self._variants)}"
            self._observer.on_notice(f"[{count}] {variant}: {remark}{news}", False)
