"""Finding a third party's file: in $MANIFOLD_DATA, then in the user's cache, then by download."""

import gzip
import hashlib
import io
import os
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from manifold import DataError, notice

_LARGEST = 64_000_000
"""Bytes. No file in the catalogue is larger, so a wrong archive is never inflated further."""
_PATIENCE = 20
"""Seconds that a host may stay silent."""


@dataclass(frozen=True)
class File:
    """A file of a data set.

    The checksum is of the contents: of a .gz file once inflated, since copies differ in their wrapping.
    """

    path: str
    """Where it lies under $MANIFOLD_DATA or the cache."""
    sha256: str
    addresses: tuple[str, ...]
    """Tried in order. One that ends in .zip is an archive with the file at its top level."""

    def read(self) -> bytes:
        """The verified contents."""
        given = os.environ.get("MANIFOLD_DATA")
        if given and (place := Path(given).expanduser() / self.path).is_file():
            contents = self._verified(place)
            if contents is None:
                raise DataError(
                    f"{place} is damaged or is another edition: its checksum is wrong. "
                    f"Replace it with {self._where()}."
                )
            return contents
        cached = cache_folder() / self.path
        contents = self._verified(cached) if cached.is_file() else None
        return self._download(cached) if contents is None else contents

    def matlab(self, *variables: str) -> list[Any]:
        """These variables of a .mat file, without axes of length 1."""
        from scipy.io import loadmat

        found = loadmat(io.BytesIO(self.read()), variable_names=variables, squeeze_me=True)
        return [found[name] for name in variables]

    def _verified(self, place: Path) -> bytes | None:
        try:
            with gzip.open(place) if self.path.endswith(".gz") else place.open("rb") as stream:
                contents = stream.read(_LARGEST)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return None
        except OSError as failure:
            raise DataError(f"Cannot read {place}: {failure.strerror}.") from None
        return contents if hashlib.sha256(contents).hexdigest() == self.sha256 else None

    def _download(self, cached: Path) -> bytes:
        failures = []
        try:
            cached.parent.mkdir(parents=True, exist_ok=True)
            scratch = tempfile.TemporaryDirectory(dir=cached.parent)
        except OSError as failure:
            raise self._missing(cached, [f"{cached.parent} cannot be written ({failure.strerror})"]) from None
        with scratch:
            arrived = Path(scratch.name) / cached.name
            for address in self.addresses:
                try:
                    _fetch(address, arrived)
                except (OSError, KeyError, zipfile.BadZipFile, zlib.error) as failure:
                    failures.append(f"{address} {_reason(failure)}")
                    continue
                if (contents := self._verified(arrived)) is not None:
                    arrived.replace(cached)
                    notice(f"Downloaded {address} to {cached}.")
                    return contents
                failures.append(f"{address} sent a file with the wrong checksum")
        raise self._missing(cached, failures)

    def _where(self) -> str:
        address = self.addresses[0]
        return f"{Path(self.path).name} out of {address}" if address.endswith(".zip") else address

    def _missing(self, cached: Path, failures: list[str]) -> DataError:
        return DataError(
            f"The data file {self.path} is not on this machine, and could not be downloaded:\n"
            + "".join(f"  {failure}\n" for failure in failures)
            + f"Fetch it another way and save it as {cached}, "
            f"or set MANIFOLD_DATA to a folder that holds {self.path}."
        )


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("manifold")) / "data"


def _fetch(address: str, destination: Path) -> None:
    import pooch

    pooch.HTTPDownloader(timeout=_PATIENCE)(address, destination, None)
    if address.endswith(".zip"):
        with zipfile.ZipFile(destination) as archive, archive.open(destination.name) as member:
            contents = member.read(_LARGEST)
        destination.write_bytes(contents)


def _reason(failure: Exception) -> str:
    if (response := getattr(failure, "response", None)) is not None:
        return f"answered {response.status_code}"
    if isinstance(failure, OSError):
        unsaved = f"could not be saved ({failure.strerror})"
        return unsaved if failure.strerror else "could not be reached, or broke off"
    return "sent an archive that does not hold the file"
