"""`run`, `embed` and `validate`."""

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
    Resume,
    Scheduler,
    Settings,
    Threads,
    Vector,
    amended,
    described,
)
from manifold.errors import ManifoldError, SpecError
from manifold.registry import activated, active
from manifold.runtime.console import complain, say
from manifold.spec.document import Document

Spec = Annotated[Path, typer.Argument(help="A YAML spec.")]


def run(
    spec: Spec,
    out: Out = None,
    settings: Settings = None,
    plugins: Plugins = None,
    threads: Threads = None,
    quiet: Quiet = False,
    resume: Resume = False,
    scheduler: Scheduler = None,
) -> None:
    """Run the experiment or sweep that a spec describes."""
    _run_and_report(amended(Document.of(spec), settings, plugins), out, threads, quiet, resume, scheduler)


def embed(
    file: Annotated[Path, typer.Argument(help="A table, matrix or graph.")],
    method: Annotated[str | None, typer.Option(help="A preset; see `manifold list preset`.")] = None,
    kind: Kind = None,
    id_column: Id = None,
    label: Label = None,
    vector: Vector = None,
    row_weight: Annotated[
        str | None, typer.Option(metavar="COL", help="How many copies each row counts as.")
    ] = None,
    batch: Annotated[
        str | None, typer.Option(metavar="COL", help="Groups whose effect the map should ignore.")
    ] = None,
    anchor: Annotated[
        Path | None, typer.Option(metavar="RUN_OR_FILE", help="Keep rows near their places in this map.")
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Map N random rows of Parquet, and save a model for the rest."),
    ] = None,
    out: Out = None,
    settings: Settings = None,
    plugins: Plugins = None,
    threads: Threads = None,
    quiet: Quiet = False,
    resume: Resume = False,
    scheduler: Scheduler = None,
) -> None:
    """Map a file without writing a spec."""
    name, metrics = (
        Path(file.resolve().name.removesuffix(".gz")).stem,
        active().defaults("embed").get("metrics", ()),
    )
    document = Document({"data": {"path": file}}, name=name, further_metrics=tuple(metrics))
    if method is not None:
        document = document.with_value("method", method, f"--method {method}")
    document = described(document, kind=kind, id=id_column, label=label, vector=vector)
    document = described(document, row_weight=row_weight, batch=batch)
    if anchor is not None:
        document = document.with_value("anchor.path", anchor, f"--anchor {anchor}")
    if sample is not None:
        _require_sampling(amended(document, settings, plugins), file)
        document = document.with_value("data.sample", sample, f"--sample {sample}")
        document = document.with_value("mapping", {}, f"--sample {sample}")
    _run_and_report(amended(document, settings, plugins), out, threads, quiet, resume, scheduler)


def _require_sampling(document: Document, file: Path) -> None:
    from manifold.spec.plan import registry_of
    from manifold.spec.source import source_of

    data = document.values["data"]
    where = {key: data[key] for key in ("path", "format") if key in data} if isinstance(data, dict) else data
    with document.locating(), activated(registry_of(document)):
        reader = type(source_of(where, Path()))
    if "sample" not in reader.model_fields:
        raise SpecError(
            f"--sample draws rows from Parquet, and {file} is another format. Convert it to Parquet; or, if it "
            "fits in memory, fit on N rows and place the rest with `--set train=N`."
        )


def validate(spec: Spec, settings: Settings = None, plugins: Plugins = None) -> None:
    """Check a spec against its data, without optimising or writing anything."""
    from manifold.pipeline.context import run_context
    from manifold.runtime.progress import display
    from manifold.sweep.axes import is_sweep

    document = amended(Document.of(spec), settings, plugins)
    with display(quiet=True) as observer, run_context(document, observer, None):
        description = _checked_sweep(document) if is_sweep(document) else _checked_run(document)
    say(f"{spec} is valid: {description}.")


def _checked_run(document: Document) -> str:
    from manifold.pipeline.admit import admit
    from manifold.pipeline.prepare import prepare

    setup = prepare(document, admit(document))
    parts = ", ".join(str(component) for _, component in setup.plan.parts())
    return f"{len(setup.raw):,} rows of {setup.raw.kind}; {parts}"


def _checked_sweep(document: Document) -> str:
    from manifold.sweep.result import summary_of
    from manifold.sweep.run import faults_of

    faults = faults_of(document)
    lines = [None if fault is None else f"{cell}: {fault}" for cell, fault in faults.items()]
    if summary := summary_of(lines, "would fail"):
        messages = {str(fault) for fault in faults.values()}
        raise SpecError(messages.pop() if len(messages) == 1 else summary)
    return f"a sweep of {len(faults):,} cells over {', '.join(next(iter(faults)).settings)}"


def _run_and_report(
    document: Document,
    out: Path | None,
    threads: int | None,
    quiet: bool,
    resume: bool,
    scheduler: str | None,
) -> None:
    from manifold.cli.summary import compare, summarise
    from manifold.experiment import run_document
    from manifold.output.folder import RunFolder
    from manifold.runtime.progress import display
    from manifold.sweep.result import Sweep, failures_in

    out = out or Path("runs") / document.name
    try:
        with display(quiet) as observer:
            result = run_document(document, observer, out, threads, resume, scheduler)
    except KeyboardInterrupt:
        resumable = RunFolder(out).checkpoint.exists() or RunFolder(out).cell_checkpoints.exists()
        complain("Interrupted." + (" Add --resume to the same command to continue." if resumable else ""))
        raise typer.Exit(130) from None
    if not isinstance(result, Sweep):
        if not quiet:
            summarise(result, out)
        return
    if not quiet:
        compare(result, out)
    if failures := failures_in(result):
        raise ManifoldError(
            f"{failures}\nThe others are in {out}. After a fix, --resume runs only what is missing."
        )
