"""Errors that a user can act on. The command line prints them without a traceback and exits with 2."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ManifoldError(ValueError):
    """The base of every refusal. Its message names the cause and the remedy."""


class SpecError(ManifoldError):
    """The spec is malformed, or its parts do not fit the data or each other.

    `key` is the path of the offending key, from which the file and line are found.
    """

    def __init__(self, message: str, key: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.key = key


class DataError(ManifoldError):
    """A file or array cannot be used as it is."""


class PluginError(ManifoldError):
    """A plugin cannot be loaded, clashes with another, or breaks its interface."""


class NumericalError(ManifoldError):
    """A part produced values that are not finite."""


@contextmanager
def counting_rows_as(position: Callable[[int], int]) -> Iterator[None]:
    """A part names a row by its place among those that it was given. `position` gives the user's, both from 0."""
    try:
        yield
    except (DataError, NumericalError) as error:
        message = re.sub(
            r"(?<=\b[Rr]ow )\d+", lambda row: str(position(int(row[0]) - 1) + 1), str(error), count=1
        )
        raise type(error)(message) from None


def suggestion(wrong: object, known: Iterable[str]) -> str:
    """A sentence offering the known names nearest to `wrong`, or listing them if none is near."""
    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    near = [by_lower[name] for name in get_close_matches(str(wrong).lower(), by_lower, n=3)]
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."
