"""Printing text that may come from a user's file: no markup and no control characters take effect."""

import re
import sys

from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], str(text))


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 200
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(text: str) -> None:
    console().print(printable(text), soft_wrap=True)


def complain(text: str) -> None:
    console(stderr=True).print(printable(text), style="red", soft_wrap=True)
