"""The format of models and checkpoints: an .npz of plain arrays with a JSON header. Nothing is pickled."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from manifold.data import Arrays
from manifold.errors import DataError, PluginError
from manifold.runtime.memory import require_memory


def write_archive(path: Path, what: str, version: int, header: dict[str, Any], arrays: Arrays) -> None:
    """Replace `path` in one step, so that it is never seen half-written."""
    for name, array in arrays.items():
        if np.asarray(array).dtype.hasobject:
            raise PluginError(
                f"{name!r} cannot be stored in a {what}: it must be an array of numbers or text."
            )
    text = json.dumps({"format": f"manifold {what}", "version": version} | header)
    contents: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8)} | arrays
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, **contents)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_archive(path: Path, what: str, version: int) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays of a file of at most this format version."""
    if not path.is_file():
        raise DataError(f"There is no {what} at {path}.")
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_memory(size, f"The {what} {path}", "It may be damaged.")
        with np.load(path, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files}
        header = json.loads(arrays.pop("header").tobytes())
        found, written = header["format"], int(header["version"])
    except DataError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and json each fail in their own ways
        raise DataError(f"{path} is damaged, or is not a manifold {what} ({error}).") from None
    if found != f"manifold {what}":
        raise DataError(f"{path} is a {found}, not a manifold {what}.")
    if written > version:
        raise DataError(
            f"{path} has format version {written}; this release reads up to {version}. Upgrade it."
        )
    return header, arrays
