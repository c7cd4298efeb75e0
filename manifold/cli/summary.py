"""The closing summary of a run."""

import json
from pathlib import Path

import numpy as np
from rich.table import Table

from manifold.output.files import RECORD
from manifold.output.result import Result
from manifold.output.scene import Scene
from manifold.runtime.console import console, printable, say, show
from manifold.sweep.axes import text_of
from manifold.sweep.result import Cell, Sweep, number_names

_HUBS_LISTED = 10


def summarise(result: Result, folder: Path) -> None:
    scene = Scene(result)
    rows = {"map": f"{scene.size}, {sum(result.journal.seconds.values()):.1f} s"} | scene.facts
    if scene.time is not None:
        rows["largest |time|"] = _hubs(result)
    files = json.loads((folder / RECORD).read_text("utf-8"))["files"]
    rows |= result.findings.remarks | {"files": f"{folder}: {', '.join(files)}"}
    show_rows(rows)


def show_rows(rows: dict[str, str]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for heading, text in rows.items():
        table.add_row(printable(heading), printable(text))
    show(table)


def compare(sweep: Sweep, folder: Path) -> None:
    """A row for each cell, with as many of the metrics as the terminal has room for."""
    cells = sweep.cells
    settings = {key: [printable(text_of(cell.settings[key])) for cell in cells] for key in cells[0].settings}
    numbers = {name: [_number(cell, name) for cell in cells] for name in number_names(cells)}
    table, room = Table(box=None, pad_edge=False), console().width + 2
    shown: list[list[str]] = []
    for heading, column in [*settings.items(), *numbers.items()]:
        room -= 2 + max(map(len, [heading, *column]))
        if room < 0 and len(shown) > len(settings):
            break
        table.add_column(
            printable(heading), justify="left" if len(shown) < len(settings) else "right", overflow="fold"
        )
        shown.append(column)
    for row in zip(*shown, strict=True):
        table.add_row(*row)
    show(table)
    notes = ["~ marks an estimate"] if any(cell.metrics.get("estimates") for cell in cells) else []
    if hidden := len(settings) + len(numbers) - len(shown):
        notes.append(f"{hidden} more column{'s' * (hidden > 1)} in comparison.csv")
    if notes:
        say(f"({'; '.join(notes)})")
    say(f"{folder}: comparison.csv, comparison.png and a folder for each cell")


def _number(cell: Cell, name: str) -> str:
    if name not in cell.metrics:
        return "failed" if cell.error and name == "objective" else ""
    return f"{'~' * (name in cell.metrics.get('estimates', ()))}{cell.metrics[name]:.4g}"


def _hubs(result: Result) -> str:
    times = result.embedding[:, result.outcome.problem.dimensions :]
    sizes = np.linalg.norm(times, axis=1)
    shown = times[:, 0] if times.shape[1] == 1 else sizes
    names = result.data.names
    return ", ".join(f"{names[row]} ({shown[row]:+.2f})" for row in np.argsort(-sizes)[:_HUBS_LISTED])
