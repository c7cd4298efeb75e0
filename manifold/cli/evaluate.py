"""`evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from manifold.cli.options import (
    Id,
    Kind,
    Label,
    Out,
    Plugins,
    Quiet,
    Settings,
    Threads,
    Vector,
    amended,
    described,
    map_name,
)
from manifold.registry import active
from manifold.spec.document import Document


def evaluate(
    data: Annotated[Path, typer.Argument(help="A data file, a data set's name, or a spec.")],
    embedding: Annotated[Path, typer.Argument(help="A file of coordinates, or a run's folder.")],
    kind: Kind = None,
    id_column: Id = None,
    label: Label = None,
    vector: Vector = None,
    out: Out = None,
    settings: Settings = None,
    plugins: Plugins = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Score a map that any tool made."""
    from manifold.cli.summary import summarise
    from manifold.pipeline.evaluate import score_file, with_usual_metrics
    from manifold.runtime.progress import display

    if data.suffix.lower() in (".yaml", ".yml"):
        document = Document.of(data)
    elif not data.is_file() and str(data) in active().names("dataset"):
        document = Document({"data": {"name": str(data)}})
    else:
        document = Document({"data": {"path": data}})
    document = described(document, kind=kind, id=id_column, label=label, vector=vector)
    document = amended(with_usual_metrics(document), settings, plugins)
    out = out or Path("runs") / f"{map_name(embedding)}_scores"
    with display(quiet) as observer:
        result = score_file(document, embedding, observer, out, threads)
    if not quiet:
        summarise(result, out)
