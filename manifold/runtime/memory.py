"""Refusing work that cannot fit, before it starts."""

from manifold.errors import DataError
from manifold.runtime.cgroups import memory_limit

_SUBSET = "Fit a subset and place the other rows with a mapping, for example `train: 2000`."


def available_memory() -> int:
    """Bytes that this process may still take: the machine's free memory, or its container's if less."""
    import psutil

    free = int(psutil.virtual_memory().available)
    return int(min(free, memory_limit() - psutil.Process().memory_info().rss))


def require_memory(needed: float, purpose: str, remedy: str = _SUBSET) -> None:
    """Refuse if `purpose` needs more bytes than are available."""
    free = available_memory()
    if needed > free:
        raise DataError(
            f"{purpose} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is available. "
            f"{remedy}"
        )
