"""`compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from manifold.cli.options import Quiet, Threads, map_name


def compare(
    first: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder, or a file of coordinates.")],
    second: Annotated[Path, typer.Argument(metavar="OTHER", help="The map to lay over it.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write. Default: runs/<run>_vs_<other>.")
    ] = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Align two maps, and show which rows moved, changed neighbours, came or went."""
    from manifold.cli.summary import show_rows
    from manifold.pipeline.compare import FILES, compare_files
    from manifold.runtime.progress import display

    out = out or Path("runs") / f"{map_name(first)}_vs_{map_name(second)}"
    with display(quiet) as observer:
        facts = compare_files((first, second), observer, out, threads)
    if not quiet:
        show_rows(_summary(facts) | {"files": f"{out}: {', '.join(FILES)}"})


def _summary(facts: dict[str, Any]) -> dict[str, str]:
    alignment, moved, changed = facts["alignment"], facts["moved"], facts["neighbours_changed"]
    steps = f"turned, {'mirrored, ' * alignment['reflected']}shifted and scaled by {alignment['scale']:.3g}"
    return {
        "rows": ", ".join(f"{count:,} {status}" for status, count in facts["rows"].items()),
        "frame": "the maps already share one" if alignment["same_frame"] else f"the second map was {steps}",
        "moved": f"median {moved['median']:.1%} of the map's width, largest {moved['largest']:.1%}; "
        f"{moved['rows_over_5_percent']:,} moved over 5%",
        "neighbours": f"{changed['mean']:.1%} of each row's {changed['neighbours']} nearest changed on average; "
        f"{changed['rows_over_half']:,} changed over half",
    }
