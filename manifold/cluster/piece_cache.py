"""The placed pieces of an unfinished `transform`, which `--resume` takes up.

A piece's file is named by a digest of all that its contents depend on. So a stale one is never found, not even
one that a worker of a killed command delivers late.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

import numpy as np

from manifold.cluster.pieces import Piece
from manifold.model.model import Model
from manifold.registry import active

_OURS = re.compile(r"[0-9a-f]{32}\.(piece|partial)")


class PieceCache:
    def __init__(self, out: Path, model: Model, plugins: list[Path]) -> None:
        self.folder = cache_folder(out)
        self._model = _digest(model, plugins)

    def path(self, piece: Piece) -> Path:
        keys = {name: (str(value.type), value.as_py()) for name, value in piece.keys.items()}
        facts = json.dumps([self._model, vars(piece) | {"keys": keys}], default=str)
        return self.folder / f"{hashlib.sha256(facts.encode()).hexdigest()[:32]}.piece"

    def paths(self) -> set[Path]:
        """The finished pieces of any model and input."""
        return {path for path in self.folder.glob("*.piece") if _OURS.fullmatch(path.name)}

    def far_rows(self, piece: Piece) -> int | None:
        """Their number, or None if the piece is not here whole."""
        import pyarrow as pa
        from pyarrow import parquet

        try:
            with parquet.ParquetFile(self.path(piece)) as file:
                if file.metadata.num_rows != piece.rows:
                    return None
                batches = file.iter_batches(columns=["far"]) if "far" in file.schema_arrow.names else ()
                return sum(int(np.count_nonzero(batch["far"])) for batch in batches)
        except (OSError, pa.ArrowException):
            return None

    def copy(self, piece: Piece, target: Path) -> None:
        """The piece stays, in case the command is killed before the output is complete."""
        try:
            os.link(self.path(piece), target)
        except OSError:
            shutil.copyfile(self.path(piece), target)

    @contextmanager
    def filling(self) -> Iterator[None]:
        """The folder goes on success, and after a failure if it is empty. Files that are not ours stay."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            yield
            for path in self.folder.iterdir():
                if _OURS.fullmatch(path.name):
                    path.unlink(missing_ok=True)
        finally:
            with suppress(OSError):
                self.folder.rmdir()


def cache_folder(out: Path) -> Path:
    """Beside `out`, unless that is all that may be written, or all that the workers have mounted."""
    out = out.resolve()
    if out.is_dir() and (out.is_mount() or not os.access(out.parent, os.W_OK)):
        return out / "_unfinished"
    return out.with_name(f"{out.name}.unfinished")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A file that takes the name `path` only once it is whole and on the disk."""
    partial = path.with_name(f"{uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _digest(model: Model, plugins: list[Path]) -> str:
    """Of the model, and of the code that runs it."""
    releases = [version("manifold-embed"), active().versions]
    digest = hashlib.sha256(json.dumps([model.header, releases], sort_keys=True, default=str).encode())
    for arrays in (model.fitted, *(fitted for _, fitted in model.preprocess)):
        for name in sorted(arrays):
            array = np.asarray(arrays[name])
            digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
    for path in plugins:
        digest.update(path.read_bytes())
    return digest.hexdigest()
