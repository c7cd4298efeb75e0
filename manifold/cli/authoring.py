"""`new-plugin` and `check-plugin`."""

from collections import Counter
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from manifold.cli.options import Plugins
from manifold.errors import PluginError
from manifold.runtime.console import say


def new_plugin(name: Annotated[Path, typer.Argument(help="The plugin's name, and its new folder.")]) -> None:
    """Write an installable plugin with a working kernel, a spec and a test."""
    from manifold.cli.scaffolding import write_plugin

    for path in write_plugin(name):
        say(f"wrote {path}")
    folder = quote(str(name))
    say("\nPut your formula in kernel.py. Then:")
    say(f"  manifold check-plugin {folder}")
    say(f"  pip install -e {folder if name.is_absolute() else f'./{folder}'}")
    say(f"  manifold run {quote(str(name / 'spec.yaml'))}")


def check_plugin(
    name: Annotated[
        str, typer.Argument(help="An installed plugin, a project's folder, a .py file, or one component.")
    ],
    plugins: Plugins = None,
) -> None:
    """Hold a plugin's components to their contracts. This runs its code."""
    from manifold.contracts.discovery import entries_of, verdicts_on
    from manifold.registry import activated

    registry, entries = entries_of(name, plugins or [])
    counts: Counter[str] = Counter()
    with activated(registry):
        for entry in entries:
            say(f"{entry.slot} {entry.name}")
            for verdict in verdicts_on(entry):
                counts[verdict.status] += 1
                say(f"  {verdict.status:8} {verdict.check}{verdict.reason and ': '}{verdict.reason}")
    summary = f"{counts['passed']} passed, {counts['warning']} with a warning, {counts['failed']} failed."
    if counts["failed"]:
        raise PluginError(f"{name} breaks its contract: {summary}")
    say(summary)
