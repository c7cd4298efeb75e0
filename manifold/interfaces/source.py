"""Where data comes from: a data set by name, or a file."""

from __future__ import annotations

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from manifold.data import Dataset, Kind
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    pass


class Source(Component):
    """A data set known by name: `data: {name: ...}`."""

    slot: ClassVar[str] = "dataset"

    @abstractmethod
    def load(self) -> Dataset: ...


class Reader(Component):
    """A file format: `data: {path: ...}`. It is registered under the suffix that it reads."""

    slot: ClassVar[str] = "reader"

    path: Path = Field(description="The file, relative to the spec.")
    kind: Kind | None = Field(default=None, description="What the file holds; features unless it says.")

    @abstractmethod
    def load(self) -> Dataset: ...
