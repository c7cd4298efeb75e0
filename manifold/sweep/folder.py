"""A sweep's folder. Cells gather beside it, and it is replaced only once the last has run."""

import json
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from manifold.errors import ManifoldError
from manifold.output.files import RECORD, STANDARD_FILES, write_record
from manifold.output.folder import RunFolder
from manifold.output.map_file import read_coordinates
from manifold.output.table import write_table
from manifold.registry import active, built_in
from manifold.runtime.notices import listening
from manifold.spec.document import Document, dump
from manifold.spec.earlier import keys_in
from manifold.sweep.axes import Variant
from manifold.sweep.batch import Batch, Release
from manifold.sweep.cell import total_seconds
from manifold.sweep.comparison import THUMBNAIL, draw_comparison
from manifold.sweep.result import Cell, Sweep

_OWN_FILES = ("comparison.csv", "comparison.png", "spec.yaml", RECORD)
_WAITING = re.compile(r"[0-9a-f]{24}(\.checkpoint\.npz.*)?|\.manifold-.*")


class SweepFolder:
    def __init__(self, path: Path) -> None:
        self._folder = RunFolder(path)
        self.path, self._waiting = self._folder.path, self._folder.cell_checkpoints
        self._finished: dict[str, Path] = {}
        self._releases: dict[str, Release] = {}

    def require_usable(self, cells: list[str]) -> None:
        inner = [f"{cell}/{name}" for cell in cells for name in (*STANDARD_FILES, THUMBNAIL)]
        self._folder.require_usable([*_OWN_FILES, *inner])
        RunFolder(self._waiting).require_usable([])

    def place_for(self, fingerprint: str) -> Path:
        """Where a cell that is about to run must be written."""
        self._finished[fingerprint] = self._waiting / fingerprint
        shutil.rmtree(self._finished[fingerprint], ignore_errors=True)
        return self._finished[fingerprint]

    def find_finished(self) -> None:
        """Look for the cells of an interrupted sweep, and of the last finished one."""
        for record in [*self.path.glob(f"*/{RECORD}"), *self._waiting.glob(f"*/{RECORD}")]:
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                facts = json.loads(record.read_text("utf-8"))
                if RunFolder(record.parent).ours() == set(facts["files"]):
                    self._finished[facts["fingerprint"]] = record.parent
                    if _is_ours_or_unchanged(versions := facts["plugins"]):
                        release = self._releases.setdefault(json.dumps(versions), Release(versions, set()))
                        release.keys.update(keys_in(Document.of(record.with_name("spec.yaml")).values))

    def begun_earlier(self) -> bool:
        """Whether a finished cell is of release 0.1, whose specs had no key `neighbours`."""
        return any((None, "neighbours") not in release.keys for release in self._releases.values())

    def recognise(self, batch: Batch, fingerprints: dict[Variant, str]) -> None:
        """Find the batch's cells among those that an earlier release finished, with fewer keys and plugins."""
        for release in self._releases.values():
            for variant, earlier in batch.fingerprints(release).items():
                if earlier in self._finished:
                    self._finished.setdefault(fingerprints[variant], self._finished[earlier])

    def finished(self, fingerprint: str) -> Cell | None:
        """A cell that need not run again. One whose files cannot be read must."""
        if fingerprint in self._finished:
            with suppress(OSError, ValueError, KeyError, TypeError):
                return _read_cell(self._finished[fingerprint])
        return None

    def write(
        self, sweep: Sweep, fingerprints: list[str], spec: dict[str, Any], across: int, **facts: Any
    ) -> None:
        with self._folder.replacing() as staging:
            for cell, fingerprint in zip(sweep.cells, fingerprints, strict=True):
                if cell.error is None:
                    source = self._finished[fingerprint]
                    (staging / cell.name).mkdir()
                    for name in RunFolder(source).ours():
                        shutil.copyfile(source / name, staging / cell.name / name)
            write_table(staging / "comparison.csv", sweep.table)
            draw_comparison(sweep, across, staging)
            (staging / "spec.yaml").write_text(dump(spec), "utf-8")
            write_record(staging, **facts)
        self._clear_waiting()

    def _clear_waiting(self) -> None:
        with suppress(OSError):
            for path in self._waiting.iterdir():
                if _WAITING.fullmatch(path.name):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()
            self._waiting.rmdir()


def _is_ours_or_unchanged(versions: dict[str, str]) -> bool:
    """A cell does not outlast an edit to a plugin file, or an upgrade of someone else's plugin."""
    now = active().versions
    return all(name in built_in() or now.get(name) == version for name, version in versions.items())


def _read_cell(path: Path) -> Cell:
    spec = Document.of(path / "spec.yaml").values
    metrics, record = (json.loads((path / name).read_text("utf-8")) for name in ("metrics.json", RECORD))
    with listening(lambda message, warn: None):
        table = read_coordinates(path)
    if len(table) != record["data"]["rows"]:
        raise ManifoldError(f"{path} is incomplete.")
    return Cell(
        embedding=np.array(table.values), metrics=metrics, spec=spec, seconds=total_seconds(record["seconds"])
    )
