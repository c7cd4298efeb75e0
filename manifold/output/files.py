"""Writing each file of a run."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np

from manifold.errors import PluginError
from manifold.neighbours.kept import KeptDistances
from manifold.output.picture import draw_pictures
from manifold.output.report import write_report
from manifold.output.result import Result
from manifold.output.table import write_table
from manifold.registry import active
from manifold.spec.document import dump

RECORD = "run.json"
STANDARD_FILES = (
    "embedding.csv", "metrics.json", "spec.yaml", "history.csv", "embedding.png", "report.html", "model.npz",
    RECORD,
)  # fmt: skip
VERSION = 1


def write_files(result: Result, folder: Path, **facts: Any) -> None:
    (folder / "spec.yaml").write_text(dump(result.spec), "utf-8")
    write_table(folder / "history.csv", _history(result))
    if result.model is not None:
        result.model.save(folder / "model.npz")
    problem = result.outcome.problem
    if problem._neighbours.save:
        cast(KeptDistances, problem.distances).save(folder)
    state = result.outcome.state
    write_map(result, folder, steps=int(state.step), stopped=state.stopped, **facts)


def write_map(result: Result, folder: Path, **facts: Any) -> None:
    """The files of any judged map, whatever tool made it. The record comes last, and takes the `facts`."""
    write_table(folder / "embedding.csv", result.columns)
    write_json(folder / "metrics.json", result.metrics)
    for name, array in result.findings.arrays.items():
        np.save(folder / f"{name}.npy", array, allow_pickle=False)
    for name, table in result.findings.tables.items():
        if f"{name}.csv" in STANDARD_FILES:
            raise PluginError(f"A metric's table cannot be called {name!r}: the run has its own {name}.csv.")
        write_table(folder / f"{name}.csv", table)
    draw_pictures(result, folder)
    write_report(result, folder)
    write_record(
        folder,
        data={"origin": result.data.origin, "rows": len(result.data), "sha256": result.data.checksum()},
        seconds={name: round(seconds, 3) for name, seconds in result.journal.seconds.items()},
        **facts,
        warnings=result.journal.warnings,
        notes=result.journal.notes,
    )


def write_record(folder: Path, record: str = RECORD, /, **facts: Any) -> None:
    """Write run.json. It comes last, because it lists the folder's files."""
    versions = {name: version(name) for name in ("manifold-embed", "numpy", "scipy", "numba")}
    contents = {
        "format_version": VERSION,
        "versions": versions | {"python": platform.python_version()},
        "plugins": active().versions,
        **facts,
        "files": sorted(files_in(folder) | {record}),
    }
    write_json(folder / record, contents)


def files_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def write_json(path: Path, values: dict[str, Any]) -> None:
    text = json.dumps(values, indent=2, ensure_ascii=False, default=lambda value: value.tolist())
    path.write_text(text + "\n", "utf-8")


def _history(result: Result) -> dict[str, Any]:
    names = dict.fromkeys(["restart", "step", "objective", *(name for row in result.history for name in row)])
    columns = {name: np.array([row.get(name, np.nan) for row in result.history], float) for name in names}
    return columns | {name: columns[name].astype(int) for name in ("restart", "step")}
