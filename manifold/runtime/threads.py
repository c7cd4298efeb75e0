"""Threads that cannot change a result.

Work is cut into pieces whose bounds do not depend on the thread count, each piece runs serially with the GIL
released, and results are combined in order. BLAS is held to one thread for the same reason.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import lru_cache
from itertools import pairwise, starmap
from numbers import Real
from typing import Any, TypeVar

from manifold.errors import SpecError
from manifold.runtime.blas import Limits
from manifold.runtime.cgroups import cpu_limit

Item = TypeVar("Item")
Value = TypeVar("Value")

_LONGEST = 64  # times the least share, so that Ctrl-C is heard

_count: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """The number of cores this process may run on, or its container's quota if that is less."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, cpu_limit()))


def chosen_threads() -> int | None:
    """The number of threads that the run in progress was given, if it was given one."""
    return _count.get()


class _Process:
    """What the runs of one process share. Threads do not survive a fork, so a child starts afresh."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.cores = cores()
        self.pool = ThreadPoolExecutor(max(4, self.cores), thread_name_prefix="manifold")
        self.limits = Limits()


_process = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_process.reset)


def spans(total: int, size: int) -> list[slice]:
    """`range(total)` cut into slices of `size`."""
    size = max(1, size)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def even_spans(total: int, size: int, unit: int = 1) -> tuple[slice, ...]:
    """Slices of about `size`, equally many for each thread, that start at multiples of `unit`.

    It is for work whose result does not depend on where it is cut.
    """
    return _even(total, max(unit, size), unit, _count.get() or _process.cores)


@lru_cache(64)
def _even(total: int, size: int, unit: int, threads: int) -> tuple[slice, ...]:
    count = max(1, total // size)
    count -= count % threads if count > threads else 0
    cuts = [total * turn // count // unit * unit for turn in range(count)]
    return tuple(starmap(slice, pairwise([*cuts, total])))


def shares(total: int, least: int, per_thread: int = 4) -> tuple[slice, ...]:
    """`range(total)` in a few slices for each thread, for work whose result does not depend on where it is cut.

    They shrink towards the end, so that the threads finish together.
    """
    threads = _count.get() or _process.cores
    return _shrinking(
        total, max(1, min(total // least, max(per_thread * threads, total // (_LONGEST * least))))
    )


@lru_cache(64)
def _shrinking(total: int, count: int) -> tuple[slice, ...]:
    done = [turn / count for turn in range(count + 1)]
    return tuple(starmap(slice, pairwise(round(total * share * (1.75 - 0.75 * share)) for share in done)))


def parallel_map(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """`[function(item) for item in items]` on the run's threads. Calls nested inside it run serially."""
    helpers = min(_count.get() or _process.cores, len(items)) - 1
    if helpers < 1:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    waiting = list(reversed(range(len(items))))

    def drain() -> None:
        _count.set(1)
        try:
            while True:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                results[index] = function(items[index])
        finally:
            waiting.clear()  # after an error or Ctrl-C the other threads stop at their next piece

    def help_out() -> None:
        _process.limits.hold_this_thread()
        drain()

    futures = [_process.pool.submit(copy_context().run, help_out) for _ in range(helpers)]
    try:
        copy_context().run(drain)
    finally:
        errors = [future.exception() for future in futures if not future.cancel()]
    for error in errors:
        if error is not None:
            raise error
    return results


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Run the block on `count` threads (default: the enclosing setting, or every core)."""
    if count is not None:
        count = whole_number(count, "The number of threads")
        if count < 1:
            raise SpecError(f"The number of threads must be at least 1, not {count}.")
    elif _count.get() is None:
        _process.cores = cores()
    token = _count.set(count or _count.get())
    try:
        with _process.limits.held():
            yield
    finally:
        _count.reset(token)


def whole_number(value: Any, subject: str) -> int:
    """2.0 will do for 2, as it may come from a table of settings."""
    if not isinstance(value, Real) or value % 1 != 0:
        raise SpecError(f"{subject} must be a whole number, not {value!r}.")
    return int(float(value))
