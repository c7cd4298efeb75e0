"""numba with the settings that the engine relies on."""

import gc
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from manifold.runtime.notices import notice

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


_announced = threading.Event()


def announce() -> None:
    """Say why the first run is slow."""
    if not _announced.is_set():
        _announced.set()
        notice("Compiling for this machine. It takes some seconds, once; later runs reuse it.", warn=False)


class _Compiling(event.Listener):
    """Hears when the disk cache has no entry for a function. Only one thread compiles at a time.

    The garbage collector pauses meanwhile, which saves a tenth of the time.
    """

    paused_for: Any = None

    def on_start(self, compilation: Any) -> None:
        if getattr(compilation.data["dispatcher"], "announce", False):
            announce()
            if gc.isenabled():
                self.paused_for = compilation.data["dispatcher"]
                gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _Compiling())


def jit(function: Callable[..., Any]) -> Any:
    """Compile a serial loop that releases the GIL, for use with `manifold.parallel_map`.

    Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning. The code is cached
    on disk where a folder can be written. numba notices edits to the function's own file only, so keep the
    compiled functions that it calls in the same file.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        compiled = numba.njit(**_OPTIONS)(function)
    compiled.announce = True
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """A loop that only compiled ones of its file call. It compiles sooner, as it needs no entrance from Python."""
    return register_jitable(**_OPTIONS)(function)


def entrance(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """The form of a `jit` function for arguments of these types. It does not check them, which would hold the GIL."""
    return compiled.compile(tuple(map(numba.typeof, arguments)))
