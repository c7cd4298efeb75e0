"""`transform`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from manifold.cli.options import Plugins, Threads, Vector, amended
from manifold.errors import SpecError
from manifold.runtime.console import say


def transform(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A run's folder, or its model.npz.")],
    file: Annotated[Path, typer.Argument(help="The new rows, or with --inverse their coordinates.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The CSV to write; a folder for partitioned rows.")
    ],
    inverse: Annotated[bool, typer.Option("--inverse", help="Go from the map back to the features.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="data.KEY=VALUE", help="An option for reading FILE. Repeatable."),
    ] = None,
    vector: Vector = None,
    plugins: Plugins = None,
    threads: Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Place Parquet files on this Dask cluster.")
    ] = None,
) -> None:
    """Place new rows with a saved model."""
    from manifold.data.parquet_folder import is_parquet_folder
    from manifold.model.model import Model
    from manifold.pipeline import place
    from manifold.pipeline.context import run_context
    from manifold.runtime.progress import display
    from manifold.spec.document import Document

    files = [path.resolve() for path in plugins or []]
    partitioned = scheduler is not None or is_parquet_folder(file)
    if inverse and partitioned:
        raise SpecError("--inverse takes one file of coordinates, and no --scheduler.")
    settings = [*(settings or []), *([f"data.vector={json.dumps(vector)}"] if vector else [])]
    if settings and (inverse or partitioned or not all(text.startswith("data.") for text in settings)):
        raise SpecError(
            "--set takes only `data.` keys here, for one file of new rows: --set data.header=true."
        )
    document = amended(Document({"data": {"path": file}}), settings, files)
    with display(quiet=False) as observer, run_context(document, observer, threads):
        model = Model.load(run)
        if partitioned:
            from manifold.cluster import place_partitioned

            count = place_partitioned(model, file, out, scheduler, files)
        elif inverse:
            count = place.invert_file(model, file, out)
        else:
            count = place.place_file(model, file, out, document.values["data"])
    say(f"{'Inverted' if inverse else 'Placed'} {count:,} row{'s' * (count != 1)}: {out}")
