"""Getting at a file's bytes within limits, and rewording other libraries' failures."""

import gzip
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from manifold import DataError, ManifoldError, require_memory

FEWER = "Save fewer rows or columns, or use a sparse format such as .npz or .h5ad."
MAX_INFLATION = 500
"""How many times its size a compressed text file may become, once it is past `FREE_INFLATION` bytes."""
FREE_INFLATION = 256_000_000
_COPIES = 5  # the bytes, the cells, the numbers and their working copies


@contextmanager
def reading(path: Path, what: str) -> Iterator[None]:
    """Each library fails on a damaged file in its own ways. This makes one kind of error of them."""
    try:
        with warnings.catch_warnings():
            for category in (FutureWarning, DeprecationWarning, PendingDeprecationWarning):
                warnings.simplefilter("ignore", category)
            yield
    except ManifoldError:
        raise
    except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:200].rstrip(".") or type(error).__name__
        raise DataError(
            f"{path} is damaged, or is not {what} ({cause}). Save it again, or set `data.format`."
        ) from None


def extra(module: str, name: str) -> ModuleType:
    """A module that comes with an optional extra."""
    try:
        return import_module(module)
    except ImportError:
        raise DataError(
            f"This file needs the package {module}. Install it with `pip install {module}`, "
            f"or install manifold with its extra [{name}]."
        ) from None


def contents(path: Path) -> bytes:
    """The file's bytes, inflated if it is gzipped, whatever its name says."""
    with reading(path, "a whole gzip file"), path.open("rb") as file:
        size = path.stat().st_size
        require_memory(_COPIES * size, f"Reading {path}", FEWER)
        if file.peek(2)[:2] != b"\x1f\x8b":
            return file.read()
        pieces, total = [], 0
        with gzip.open(file) as stream:
            while piece := stream.read(1 << 24):
                pieces.append(piece)
                total += len(piece)
                _require_modest(path, size, total)
        return b"".join(pieces)


def require_modest_zip(path: Path) -> None:
    """For an archive of text."""
    _require_modest(path, path.stat().st_size, inflated_size(path))


def inflated_size(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _require_modest(path: Path, size: int, inflated: int) -> None:
    if inflated > max(FREE_INFLATION, MAX_INFLATION * size):
        raise DataError(
            f"{path} inflates to at least {inflated / 1e6:,.0f} MB, over {MAX_INFLATION} times its size. "
            f"If that is right, unpack it first. {FEWER}"
        )
    require_memory(_COPIES * inflated, f"Reading {path}", FEWER)
