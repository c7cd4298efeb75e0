"""Showing a run's progress: a live bar on a terminal, plain lines elsewhere."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

from manifold.runtime.console import console, printable
from manifold.runtime.observer import Observer, Step

_SECONDS_BETWEEN_LINES = 5.0


class _Warnings(Observer):
    def __init__(self) -> None:
        self.console = console(stderr=True)

    def on_notice(self, message: str, warn: bool) -> None:
        if warn:
            self.console.print(f"Warning: {printable(message)}", style="yellow", soft_wrap=True)


class _Lines(_Warnings):
    def __init__(self) -> None:
        super().__init__()
        self._value: float | None = None
        self._first: tuple[float, float] | None = None
        self._shown_at = time.monotonic()

    def on_notice(self, message: str, warn: bool) -> None:
        super().on_notice(message, warn)
        if not warn:
            self.console.print(printable(message), soft_wrap=True)

    def on_step(self, state: Step, restart: int, restarts: int) -> bool:
        self._value = self._value if state.value is None else state.value
        now = time.monotonic()
        done = (restart + min(1, state.step / state.total)) / restarts if state.total else None
        words = [f"start {restart + 1}/{restarts}"] if restarts > 1 else []
        words.append(f"step {state.step}" + (f"/{state.total}" if state.total else ""))
        if self._value is not None:
            words.append(f"objective {self._value:.5g}")
        if done is not None:
            since, done_then = self._first = self._first or (now, done)
            if done > done_then and not state.stopped:
                words.append(f"{(now - since) * (1 - done) / (done - done_then):.0f} s left")
        self.show(", ".join(words), done, state.stopped is not None)
        if state.stopped and restart + 1 == restarts:  # a sweep's next cell starts from nothing
            self._first = self._value = None
        return False

    def show(self, text: str, done: float | None, last: bool) -> None:
        if last or time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self._shown_at = time.monotonic()
            self.console.print(text, soft_wrap=True)


class _Bar(_Lines):
    def __init__(self) -> None:
        super().__init__()
        columns = (
            SpinnerColumn(),
            TextColumn("{task.description}"),
            BarColumn(),
            TextColumn("{task.fields[text]}"),
        )
        self.bar = Progress(*columns, console=self.console, transient=True)
        self._task = self.bar.add_task("", total=1, text="")

    def on_stage(self, name: str) -> None:
        self.bar.update(self._task, description=name)

    def show(self, text: str, done: float | None, last: bool) -> None:
        self.bar.update(self._task, completed=min(done or 0, 0.999), text=text)


@contextmanager
def display(quiet: bool) -> Iterator[Observer]:
    if quiet:
        yield _Warnings()
    elif console(stderr=True).is_terminal:
        observer = _Bar()
        with observer.bar:
            yield observer
    else:
        yield _Lines()
