"""Threads that cannot change a result.

Work is cut into pieces whose bounds do not depend on the thread count, each piece runs serially with the GIL
released, and results are combined in order. BLAS is held to one thread for the same reason.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from manifold.errors import SpecError

Item = TypeVar("Item")
Value = TypeVar("Value")

_count: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """The number of cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chosen_threads() -> int | None:
    """The number of threads that the run in progress was given, if it was given one."""
    return _count.get()


class _Process:
    """What the runs of one process share. Threads do not survive a fork, so a child starts afresh."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.pool = ThreadPoolExecutor(max(4, cores()), thread_name_prefix="manifold")
        self.lock = threading.Lock()
        self.runs = 0
        self.blas_limit: Any = None


_process = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_process.reset)


def spans(total: int, size: int) -> list[slice]:
    """`range(total)` cut into slices of `size`."""
    size = max(1, size)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def parallel_map(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """`[function(item) for item in items]` on the run's threads. Calls nested inside it run serially."""
    helpers = min(_count.get() or cores(), len(items)) - 1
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

    futures = [_process.pool.submit(copy_context().run, drain) for _ in range(helpers)]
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
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    if count is not None and count < 1:
        raise SpecError(f"The number of threads must be at least 1, not {count}.")
    with _process.lock:
        if _process.runs == 0:
            _process.blas_limit = threadpool_limits(1)
        _process.runs += 1
    token = _count.set(count or _count.get())
    try:
        yield
    finally:
        _count.reset(token)
        with _process.lock:
            _process.runs -= 1
            if _process.runs == 0:
                _process.blas_limit.restore_original_limits()
