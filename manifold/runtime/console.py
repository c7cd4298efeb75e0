"""Printing text that may come from a user's file: no markup and no control characters take effect."""

import re
import sys

from rich.console import Console
from rich.table import Table

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], str(text))


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 10_000  # a file or a pipe has no edge to wrap at
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(text: str) -> None:
    console().print(printable(text), soft_wrap=True)


def show(table: Table) -> None:
    """In a file or a pipe, each row is one line, without the blanks that pad its last cell."""
    screen = console()
    if screen.is_terminal:
        screen.print(table)
        return
    for line in screen.render_lines(table, pad=False):
        say("".join(segment.text for segment in line).rstrip())


def complain(text: str) -> None:
    console(stderr=True).print(printable(text), style="red", soft_wrap=True)
