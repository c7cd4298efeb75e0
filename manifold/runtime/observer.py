"""Following a run: its stages, steps and notices."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from manifold.runtime.notices import Notice, listening

Step: TypeAlias = Any
"""The optimiser's `State`, which this floor only passes on and displays."""


class Observer:
    """Hears of a run's progress. This one only turns notices into Python warnings."""

    def on_stage(self, name: str) -> None:
        """A stage begins, or goes on after a stage inside it."""

    def on_step(self, state: Step, restart: int, restarts: int) -> bool:
        """The optimiser took a step. Returning true ends the optimisation with these coordinates."""
        return False

    def on_notice(self, message: str, warn: bool) -> None:
        if warn:
            warnings.warn(message, Notice, stacklevel=2)


@dataclass
class Journal:
    """The seconds per stage and the notices of one run."""

    observer: Observer = field(default_factory=Observer)
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    open_stages: list[str] = field(default_factory=list)

    def hear(self, message: str, warn: bool) -> None:
        kept = self.warnings if warn else self.notes
        if message not in kept:
            kept.append(message)
            self.observer.on_notice(message, warn)


_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


@contextmanager
def recording(journal: Journal) -> Iterator[Journal]:
    token = _journal.set(journal)
    try:
        with listening(journal.hear):
            yield journal
    finally:
        _journal.reset(token)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Time a stage. A stage inside another is taken off the outer one's time."""
    journal = _journal.get() or Journal()
    journal.open_stages.append(name)
    journal.observer.on_stage(name)
    begun = time.perf_counter()
    try:
        yield
    finally:
        elapsed = time.perf_counter() - begun
        journal.open_stages.pop()
        journal.seconds[name] = journal.seconds.get(name, 0.0) + elapsed
        for outer in journal.open_stages[-1:]:
            journal.seconds[outer] = journal.seconds.get(outer, 0.0) - elapsed
    for outer in journal.open_stages[-1:]:
        journal.observer.on_stage(outer)
