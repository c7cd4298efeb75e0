"""The `manifold` command. Commands import what they need when they run, so that `--help` is quick."""

import io
import signal
import sys
from importlib.metadata import version
from types import FrameType
from typing import Annotated

import typer

from manifold.cli import authoring, catalogue, compare, evaluate, run, transform
from manifold.errors import ManifoldError

app = typer.Typer(
    help="Nonlinear dimensionality reduction from interchangeable parts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"manifold {version('manifold-embed')}")
        raise typer.Exit


@app.callback()
def _common(
    wanted: Annotated[
        bool,
        typer.Option("--version", is_eager=True, callback=_print_version, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


app.command("run")(run.run)
app.command("embed")(run.embed)
app.command("transform")(transform.transform)
app.command("evaluate")(evaluate.evaluate)
app.command("compare")(compare.compare)
app.command("validate")(run.validate)
app.command("list")(catalogue.list_components)
app.command("describe")(catalogue.describe)
app.command("schema")(catalogue.schema)
app.command("new-plugin")(authoring.new_plugin)
app.command("check-plugin")(authoring.check_plugin)


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 for a refusal, and 130 after Ctrl-C or SIGTERM."""
    from manifold.runtime.console import complain

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that the terminal cannot show must not end the run
            stream.reconfigure(errors="backslashreplace")
    earlier = signal.signal(signal.SIGTERM, _interrupt)
    try:
        app(arguments, prog_name="manifold")
    except ManifoldError as error:
        complain(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        complain(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        signal.signal(signal.SIGTERM, earlier)
