"""A run's folder: complete or absent, and never at the cost of files that are not ours."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from manifold.errors import ManifoldError
from manifold.output.files import RECORD, STANDARD_FILES, files_in


class RunFolder:
    """`record` is the file that lists the others. Those of a sweep lie in subfolders too."""

    def __init__(self, path: Path, record: str = RECORD) -> None:
        self.path = path.resolve()
        self._record = record

    @property
    def checkpoint(self) -> Path:
        """Beside the folder, so that an unfinished run leaves the folder as it was."""
        return self.path.with_name(f"{self.path.name}.checkpoint.npz")

    @property
    def cell_checkpoints(self) -> Path:
        """The same for a sweep: a folder of the cells finished so far."""
        return self.path.with_name(f"{self.path.name}.checkpoint")

    def require_usable(self, names: Iterable[str] = STANDARD_FILES) -> None:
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
        self._require_ours(set(names))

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
                self._swap(staging, scratch / "old")
            else:
                staging.rename(self.path)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def ours(self) -> set[str]:
        """The files that an earlier run lists as its own, and that are still here."""
        try:
            listed = json.loads((self.path / self._record).read_text("utf-8"))["files"]
            return {name for name in listed if self._is_inside(name) and (self.path / name).is_file()}
        except (OSError, ValueError, KeyError, TypeError):
            return set()

    def _is_inside(self, name: str) -> bool:
        """Whether it is reached without leaving the folder, through `..` or a link."""
        parent = (self.path / name).parent
        return parent.is_relative_to(self.path) and parent.resolve() == parent

    def _require_ours(self, names: set[str]) -> None:
        for name in sorted(names - self.ours()):
            path = self.path / name
            blocked = os.path.lexists(path.parent) and (path.parent.is_symlink() or not path.parent.is_dir())
            if blocked or os.path.lexists(path):
                raise ManifoldError(
                    f"{path.parent if blocked else path} was not written by an earlier run, and would be "
                    "overwritten. Move it, or choose another --out."
                )

    def _swap(self, staging: Path, attic: Path) -> None:
        old, new = self.ours(), files_in(staging)
        self._require_ours(new)
        moves = [(self.path / name, attic / name) for name in sorted(old, key=self._record.__eq__)]
        moves += [(staging / name, self.path / name) for name in sorted(new, key=self._record.__ne__)]
        done = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.rename(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.rename(source)
            raise
        finally:
            for subfolder in {(self.path / name).parent for name in old | new} - {self.path}:
                with suppress(OSError):
                    subfolder.rmdir()  # only if it is empty
