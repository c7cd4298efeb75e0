"""Holding BLAS and OpenMP to one thread while runs last, and giving the caller's settings back.

Some libraries have one setting for the process, which the last run to end restores. Others have one per thread.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Limits:
    def __init__(self) -> None:
        self._lock, self._runs, self._thread = threading.Lock(), 0, threading.local()
        self._common: list[tuple[Any, int]] = []
        self._per_thread: list[Any] = []
        self._libraries: list[Any] = []
        self._modules = 0

    @contextmanager
    def held(self) -> Iterator[None]:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if self._runs == 0:
                # Only an import brings a new library, and looking for them is slow.
                if self._modules != len(sys.modules):
                    self._libraries, self._modules = ThreadpoolController().lib_controllers, len(sys.modules)
                libraries = self._libraries
                self._per_thread = list(filter(_is_per_thread, libraries))
                self._common = [(each, _set(each, 1)) for each in libraries if not _is_per_thread(each)]
            self._runs += 1
            own = [(each, _set(each, 1)) for each in self._per_thread]
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                for library, count in reversed(own + self._common * (self._runs == 0)):
                    _set(library, count)

    def hold_this_thread(self) -> None:
        """For good, on a thread of our own pool."""
        if getattr(self._thread, "held", None) is not self._per_thread:
            self._thread.held = self._per_thread
            for library in self._per_thread:
                _set(library, 1)


def _is_per_thread(library: Any) -> bool:
    return library.internal_api in ("openmp", "mkl") or getattr(library, "threading_layer", None) == "openmp"


def _set(library: Any, count: int) -> int:
    """Returns the setting that it had."""
    # From 3.8 on, threadpoolctl ignores every thread but the first that set OpenBLAS's limit, until that lets go.
    let_go = getattr(library, "clear_controlling_thread", lambda force: None)
    before = library.get_num_threads()
    let_go(force=True)
    library.set_num_threads(count)
    let_go(force=True)
    return before or 1
