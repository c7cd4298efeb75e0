"""Refusing work that cannot fit, before it starts."""

from pathlib import Path

from manifold.errors import DataError

_SUBSET = "Fit a subset and place the other rows with a mapping, for example `train: 2000`."


def available_memory() -> int:
    """Bytes that this process may still take: the machine's free memory, or its container's if less."""
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        ceiling = int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return free
    return min(free, ceiling - int(psutil.Process().memory_info().rss))


def require_memory(needed: float, purpose: str, remedy: str = _SUBSET) -> None:
    """Refuse if `purpose` needs more bytes than are available."""
    free = available_memory()
    if needed > free:
        raise DataError(
            f"{purpose} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is available. "
            f"{remedy}"
        )
