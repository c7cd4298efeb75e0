"""`transform`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from manifold.cli.options import Plugins, Threads, Vector, amended
from manifold.data.parquet_folder import is_parquet, is_parquet_folder
from manifold.errors import ManifoldError, SpecError
from manifold.runtime.console import complain, say

if TYPE_CHECKING:
    from manifold.model.model import Model

_ONLY_DATA_KEYS = "--set takes only `data.` keys here, for one file of new rows: --set data.header=true."


def transform(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A run's folder, or its model.npz.")],
    file: Annotated[Path, typer.Argument(help="The new rows, or with --inverse their coordinates.")],
    target: Annotated[
        str,  # a Path would lose the closing slash that asks for a folder
        typer.Option(
            "--out", metavar="FILE", help="The CSV to write, or a folder/ to stream Parquet rows to."
        ),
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
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the Parquet rows that an interrupted command placed.")
    ] = False,
) -> None:
    """Place new rows with a saved model."""
    from manifold.cluster.placing import can_stream
    from manifold.model.model import Model
    from manifold.pipeline import place
    from manifold.pipeline.context import run_context
    from manifold.runtime.progress import display
    from manifold.spec.document import Document

    out, files = Path(target), [path.resolve() for path in plugins or []]
    demanded = scheduler is not None or resume
    if inverse and (demanded or is_parquet_folder(file)):
        raise SpecError("--inverse takes one file of coordinates, and no --scheduler or --resume.")
    if resume and out.suffix.lower() == ".csv" and not is_parquet_folder(file) and scheduler is None:
        raise SpecError(
            f"--resume continues streaming Parquet to a folder, and --out {out} names a CSV file. "
            "Name a folder, or leave it out."
        )
    settings = [*(settings or []), *([f"data.vector={json.dumps(vector)}"] if vector else [])]
    if settings and (inverse or not all(text.startswith("data.") for text in settings)):
        raise SpecError(_ONLY_DATA_KEYS)
    document = amended(Document({"data": {"path": file}}), settings, files)
    with display(quiet=False) as observer, run_context(document, observer, threads):
        model = Model.load(run)
        if inverse:
            count = place.invert_file(model, file, out)
        elif demanded or (can_stream(model) and _is_parquet_to_folder(file, target)):
            if settings:
                raise SpecError(f"{_ONLY_DATA_KEYS} Rows that are streamed to a folder take none.")
            count = _stream(model, file, out, scheduler, files, resume)
        else:
            count = place.place_file(model, file, out, document.values["data"])
    say(f"{'Inverted' if inverse else 'Placed'} {count:,} row{'s' * (count != 1)}: {out}")


def _is_parquet_to_folder(file: Path, target: str) -> bool:
    if file.is_dir():
        return is_parquet_folder(file)
    to_folder = Path(target).is_dir() or target.lower().endswith(("/", os.sep, ".parquet"))
    return to_folder and file.is_file() and is_parquet(file)


def _stream(
    model: "Model", file: Path, out: Path, scheduler: str | None, plugins: list[Path], resume: bool
) -> int:
    from manifold.cluster import place_partitioned
    from manifold.cluster.piece_cache import cache_folder

    try:
        return place_partitioned(model, file, out, scheduler, plugins, resume)
    except (KeyboardInterrupt, ManifoldError, OSError):
        if any(cache_folder(out).glob("*.piece")):
            complain(f"The finished pieces are in {cache_folder(out)}. Add --resume to continue from them.")
        raise
