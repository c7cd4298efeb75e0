"""The limits of a container or a batch job: Linux control groups, of version 1 or 2, however deeply nested."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def memory_limit() -> float:
    """In bytes, or infinity."""
    found = (
        _numbers(folder, name)
        for folder in _folders("memory")
        for name in ("memory.max", "memory.limit_in_bytes")
    )
    return min((numbers[0] for numbers in found if numbers), default=float("inf"))


def cpu_limit() -> float:
    """In cores, or infinity."""
    pairs = (
        _numbers(folder, "cpu.max")
        or _numbers(folder, "cpu.cfs_quota_us") + _numbers(folder, "cpu.cfs_period_us")
        for folder in _folders("cpu")
    )
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=float("inf"))


def _folders(controller: str) -> Iterator[Path]:
    """This process's group and all above it. A container mounts its own group as the root."""
    yield from (_ROOT, _ROOT / controller)
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                mounts = [_ROOT / controllers, _ROOT / controller] if controllers else [_ROOT]
                yield from (mount / step for mount in mounts for step in (group, *group.parents))


def _numbers(folder: Path, name: str) -> list[int]:
    """None of them where there is no limit, which is written as "max" or −1."""
    try:
        numbers = [int(word) for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(number > 0 for number in numbers) else []
