"""`run`, `embed` and `validate`."""

from pathlib import Path
from typing import Annotated

import typer

from manifold.cli.console import complain, say
from manifold.cli.options import Out, Plugins, Quiet, Resume, Settings, Threads, amended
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
) -> None:
    """Run the experiment that a spec describes."""
    _perform(amended(Document.of(spec), settings, plugins), out, threads, quiet, resume)


def embed(
    file: Annotated[Path, typer.Argument(help="A table, matrix or graph.")],
    method: Annotated[str | None, typer.Option(help="A preset; see `manifold list preset`.")] = None,
    kind: Annotated[str | None, typer.Option(help="features, distances, similarities or edges.")] = None,
    id_column: Annotated[str | None, typer.Option("--id", metavar="COL", help="The rows' names.")] = None,
    label: Annotated[str | None, typer.Option(metavar="COL", help="The rows' classes.")] = None,
    out: Out = None,
    settings: Settings = None,
    plugins: Plugins = None,
    threads: Threads = None,
    quiet: Quiet = False,
    resume: Resume = False,
) -> None:
    """Map a file without writing a spec."""
    document = Document({"data": {"path": file}}, name=Path(file.resolve().name.removesuffix(".gz")).stem)
    for key, value in {
        "method": method,
        "data.kind": kind,
        "data.id": id_column,
        "data.label": label,
    }.items():
        if value is not None:
            document = document.with_value(key, value, f"--{key.removeprefix('data.')} {value}")
    _perform(amended(document, settings, plugins), out, threads, quiet, resume)


def validate(spec: Spec, settings: Settings = None, plugins: Plugins = None) -> None:
    """Check a spec against its data, without optimising or writing anything."""
    from manifold import runner
    from manifold.cli.progress import display
    from manifold.experiment import surroundings

    document = amended(Document.of(spec), settings, plugins)
    with display(quiet=True) as observer, surroundings(document, observer, None):
        setup = runner.prepare(document, runner.load(document))
        parts = ", ".join(str(component) for _, component in setup.plan.parts())
    say(f"{spec} is valid: {len(setup.raw):,} rows of {setup.raw.kind}; {parts}.")


def _perform(document: Document, out: Path | None, threads: int | None, quiet: bool, resume: bool) -> None:
    from manifold.cli.progress import display
    from manifold.cli.summary import summarise
    from manifold.experiment import perform
    from manifold.output.folder import RunFolder

    out = out or Path("runs") / document.name
    try:
        with display(quiet) as observer:
            result = perform(document, observer, out, threads, resume)
    except KeyboardInterrupt:
        resumable = RunFolder(out).checkpoint.exists()
        complain("Interrupted." + (" Add --resume to the same command to continue." if resumable else ""))
        raise typer.Exit(130) from None
    if not quiet:
        summarise(result, out)
