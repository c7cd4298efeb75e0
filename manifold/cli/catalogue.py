"""`list`, `describe` and `schema`: what exists."""

import inspect
import json
from collections import Counter
from typing import Annotated

import typer
from rich.table import Table

from manifold.cli.options import Plugins
from manifold.errors import SpecError, suggestion
from manifold.registry import SLOTS, activated, installed
from manifold.runtime.console import printable, say, show
from manifold.spec.document import dump

_KINDS = ("preset", *SLOTS)
_OTHER_WORDS = {"method": "preset", "data": "dataset", "preprocess": "transform", "initializer": "init"}


def list_components(
    kind: Annotated[str | None, typer.Argument(help=f"One of: {', '.join(_KINDS)}.")] = None,
    plugins: Plugins = None,
) -> None:
    """List the presets, components and data sets."""
    registry = installed().with_files(plugins or [])
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column()
    for slot in _KINDS if kind is None else [_kind(kind)]:
        entries = sorted((entry for entry in registry.entries if entry.slot == slot), key=lambda e: e.name)
        uses = Counter(entry.name for entry in entries)
        table.add_row(slot, style="bold")
        for entry in entries:
            clash = f"clash: registered twice, here by {entry.provider}. " if uses[entry.name] > 1 else ""
            table.add_row(f"  {printable(entry.name)}", printable(clash + entry.summary()))
    show(table)
    for provider, reason in registry.broken.items():
        say(f"broken plugin {provider}: {reason}")


def describe(
    name: Annotated[str, typer.Argument(help="A preset, component or data set.")], plugins: Plugins = None
) -> None:
    """Show what a preset or component does, and its parameters."""
    from manifold.spec.schema import parameters_of

    registry = installed().with_files(plugins or [])
    slots = [slot for slot in _KINDS if name in registry.names(slot)]
    if not slots:
        known = {known for slot in _KINDS for known in registry.names(slot)}
        raise SpecError(f"Nothing is called {name!r}. {suggestion(name, known)}{registry.breakage}")
    for slot in slots:
        entry = registry.entry(slot, name)
        say(f"{slot} {name} (from {entry.provider})\n")
        if slot == "preset":
            say(f"{entry.text}\n\n{dump(entry.target)}")
            continue
        component = registry.load(slot, name)
        say(f"{inspect.cleandoc(component.__doc__ or '')}\n")
        table = Table("parameter", "type", "default", "meaning", box=None, pad_edge=False)
        with activated(registry):
            for row in parameters_of(component):
                table.add_row(*map(printable, row))
        if table.rows:
            show(table)
            say("")
        for heading in ("needs", "offers"):
            if getattr(component, heading):
                say(f"{heading}: {', '.join(getattr(component, heading))}")


def schema(plugins: Plugins = None) -> None:
    """Print the JSON Schema of a spec, for editors."""
    from manifold.spec.schema import spec_schema

    with activated(installed().with_files(plugins or [])):
        print(json.dumps(spec_schema(), indent=2))


def _kind(word: str) -> str:
    for form in (word, word.removesuffix("s"), word.removesuffix("ies") + "y"):
        if _OTHER_WORDS.get(form, form) in _KINDS:
            return _OTHER_WORDS.get(form, form)
    raise SpecError(f"There is no kind of component called {word!r}. {suggestion(word, _KINDS)}")
