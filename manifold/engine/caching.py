"""numba with the settings that the engine relies on."""

import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from manifold.runtime.notices import notice


class _Announcer(event.Listener):
    """Says why the first run is slow. The event fires only when the disk cache has no entry."""

    announced = threading.Event()

    def on_start(self, compilation: Any) -> None:
        if getattr(compilation.data["dispatcher"], "announce", False) and not self.announced.is_set():
            self.announced.set()
            notice(
                "Compiling for this machine. It takes some seconds, once; later runs reuse it.", warn=False
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def jit(function: Callable[..., Any]) -> Any:
    """Compile a serial loop that releases the GIL, for use with `manifold.parallel_map`.

    Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning. The code is cached
    on disk where a folder can be written. numba notices edits to the function's own file only, so keep the
    compiled functions that it calls in the same file.
    """
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**options)(function)
    compiled.announce = True
    return compiled
