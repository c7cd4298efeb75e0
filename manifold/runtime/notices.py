"""Messages from the parts to whoever started the run."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, bool], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class Notice(UserWarning):
    """Something was assumed or repaired, and the run went on."""


def notice(message: str, *, warn: bool = True) -> None:
    """Tell the user what was assumed or repaired.

    The command line prints it and run.json keeps it. In Python it is a `Notice` warning, unless `warn` is
    false, which marks plain information such as the columns that were read.
    """
    listener = _listener.get()
    if listener is not None:
        listener(message, warn)
    elif warn:
        warnings.warn(message, Notice, stacklevel=2)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this context's notices to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
