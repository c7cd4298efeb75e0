"""A run's folder: complete or absent, and never at the cost of files that are not ours."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from manifold.errors import ManifoldError
from manifold.output.files import RECORD, STANDARD_FILES, write_files
from manifold.result import Result


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    @property
    def checkpoint(self) -> Path:
        """Beside the folder, so that an unfinished run leaves the folder as it was."""
        return self.path.with_name(f"{self.path.name}.checkpoint.npz")

    def require_usable(self) -> None:
        """Refuse, before the work starts, a folder that cannot be written or that holds another's files."""
        existing = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not existing.is_dir():
            raise ManifoldError(f"Cannot write to {self.path}: {existing} is a file. Choose another --out.")
        try:
            Path(tempfile.mkdtemp(dir=existing)).rmdir()
        except OSError as error:
            raise ManifoldError(
                f"Cannot write to {self.path}: {error.strerror}. Choose another --out."
            ) from None
        self._require_ours(set(STANDARD_FILES))

    def write(self, result: Result) -> None:
        with self.replacing() as staging:
            write_files(result, staging)

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """An empty folder to fill. Its files, which must include the record, then replace the earlier run's."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        home = self.path if self.path.exists() else self.path.parent
        scratch = Path(tempfile.mkdtemp(prefix=".manifold-", dir=home))
        try:
            staging = scratch / "new"
            staging.mkdir()
            yield staging
            if self.path.exists():
                self._swap(staging, scratch)
            else:
                staging.rename(self.path)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _ours(self) -> set[str]:
        """The files that an earlier run lists as its own."""
        try:
            listed = set(json.loads((self.path / RECORD).read_text("utf-8"))["files"])
        except (OSError, ValueError, KeyError, TypeError):
            return set()
        return listed & {path.name for path in self.path.iterdir()}

    def _require_ours(self, names: set[str]) -> None:
        for name in sorted(names - self._ours()):
            if os.path.lexists(self.path / name):
                raise ManifoldError(
                    f"{self.path / name} was not written by an earlier run, and would be overwritten. "
                    "Move it, or choose another --out."
                )

    def _swap(self, staging: Path, attic: Path) -> None:
        names = {path.name for path in staging.iterdir()}
        self._require_ours(names)
        moves = [(self.path / name, attic / name) for name in sorted(self._ours(), key=RECORD.__eq__)]
        moves += [(staging / name, self.path / name) for name in sorted(names, key=RECORD.__ne__)]
        done = []
        try:
            for source, target in moves:
                source.rename(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.rename(source)
            raise
