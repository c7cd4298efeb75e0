"""The closing summary of a run."""

import json
from pathlib import Path

import numpy as np
from rich.table import Table

from manifold.cli.console import console, printable
from manifold.output.files import RECORD
from manifold.result import Result

_HUBS_LISTED = 10


def summarise(result: Result, folder: Path) -> None:
    problem, found = result.outcome.problem, result.findings
    axes = f"{problem.dimensions}" + (f"+{problem.time_dimensions}" if problem.time_dimensions else "")
    rows = {
        "map": f"{len(result.data):,} points in {axes} dimensions, {sum(result.journal.seconds.values()):.1f} s"
    }
    if result.outcome.state.stopped:
        rows["optimiser"] = f"{result.outcome.state.stopped} (step {result.outcome.state.step:,})"
    for name, number in found.numbers.items():
        error = found.estimates.get(name)
        mark = "" if name not in found.estimates else " (estimate)" if error is None else f" ± {error:.2g}"
        rows[name] = f"{number:.5g}{mark}"
    if problem.time_dimensions:
        rows["largest |time|"] = _hubs(result)
    files = json.loads((folder / RECORD).read_text("utf-8"))["files"]
    rows |= found.remarks | {"files": f"{folder}: {', '.join(files)}"}
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for heading, text in rows.items():
        table.add_row(printable(heading), printable(text))
    console().print(table)


def _hubs(result: Result) -> str:
    times = result.embedding[:, result.outcome.problem.dimensions :]
    sizes = np.linalg.norm(times, axis=1)
    shown = times[:, 0] if times.shape[1] == 1 else sizes
    names = result.data.names
    return ", ".join(f"{names[row]} ({shown[row]:+.2f})" for row in np.argsort(-sizes)[:_HUBS_LISTED])
