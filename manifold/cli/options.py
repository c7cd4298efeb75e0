"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from manifold.spec.document import Document

Kind = Annotated[str | None, typer.Option(help="features, distances, similarities or edges.")]
Id = Annotated[str | None, typer.Option("--id", metavar="COL", help="The rows' names.")]
Label = Annotated[str | None, typer.Option(metavar="COL", help="The rows' classes.")]
Vector = Annotated[str | None, typer.Option(metavar="COL", help="The column with a vector in each cell.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run's folder. Default: runs/<name>.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a spec key. Repeatable.")
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run this file as a plugin. Repeatable."),
]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads to use. Default: every core.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue an interrupted run or sweep.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run a sweep's cells, or restarts, on this Dask cluster."),
]


def described(document: Document, **flags: str | None) -> Document:
    """The spec with flags such as `--kind` and `--label` applied to its data."""
    for key, value in flags.items():
        if value is not None:
            document = document.with_value(f"data.{key}", value, f"--{key.replace('_', '-')} {value}")
    return document


def amended(document: Document, settings: list[str] | None, plugins: list[Path] | None) -> Document:
    """The spec with `--set` and `--plugin` applied."""
    for setting in settings or []:
        document = document.with_setting(setting)
    listed = document.values.get("plugins", [])
    if plugins and isinstance(listed, list):
        document = document.with_value(
            "plugins", [*listed, *(path.resolve() for path in plugins)], "--plugin"
        )
    return document


def map_name(path: Path) -> str:
    """What a default --out calls the map in this file or run's folder."""
    place = path.resolve()
    return place.parent.name if place.name == "embedding.csv" else Path(place.name.removesuffix(".gz")).stem
