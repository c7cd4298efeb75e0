"""A fitted mapping with its preprocessing: what model.npz holds."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from manifold.data import Array, Arrays, Dataset, Matrix
from manifold.data.dataset import nest, unnest
from manifold.data.gate import admitted, require_complete
from manifold.errors import DataError, NumericalError, SpecError, counting_rows_as
from manifold.interfaces.component import build
from manifold.interfaces.mapping import Mapping, Placement
from manifold.interfaces.transform import Transform
from manifold.model.archive import read_archive, write_archive
from manifold.model.layout import Layout
from manifold.model.links import Links
from manifold.registry import activated, active
from manifold.runtime.notices import listening, notice
from manifold.runtime.threads import parallel_map, spans, using_threads

Value = TypeVar("Value")

VERSION = 1
# BLAS rounds a row differently in a short block or in a ragged last tile. So every block is padded to this
# many rows, a multiple of the usual tile sizes.
_BLOCK_ROWS = 192


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Places new rows in a finished map.

    `load`, `save`, `transform`, `place`, `inverse_transform`, `columns` and `axes` are public.
    """

    preprocess: tuple[tuple[Transform, Arrays], ...]
    mapping: Mapping
    fitted: Arrays
    header: dict[str, Any]
    """What model.npz says besides its arrays. It is made during the run, while local plugins have names."""

    @classmethod
    def load(cls, path: str | Path, *, plugins: Iterable[str | Path] = ()) -> Model:
        """Read a model.npz, or the one in a run's folder. It runs no code but the plugin files named here."""
        path = Path(path)
        if path.is_dir():
            path /= "model.npz"
            if not path.exists():
                raise DataError(
                    f"There is no model in {path.parent}. A run saves one if it has a mapping: run it again "
                    "with `--set mapping={}`, or with `train:`."
                )
        stored, arrays = read_archive(path, "model", VERSION)
        header = stored.get("model")
        if not isinstance(header, dict) or stored.get("sha256") != _digest(header, arrays):
            raise DataError(f"{path} is damaged: it does not match its checksum. Copy it again, or refit.")
        try:
            with activated(active().with_files(Path(plugin) for plugin in plugins)):
                steps = [build(Transform, spec) for spec in header["preprocess"]]
                mapping = build(Mapping, header["mapping"])
        except SpecError as error:
            files = ", ".join(header["plugins"])
            remedy = (
                f"It was fitted with the plugin files {files}. A model never runs them itself: pass `--plugin`."
                if files
                else "Install the plugin, or the release, that it was fitted with."
            )
            raise DataError(f"{path} needs a part that is not available. {error} {remedy}") from None
        fitted_steps = tuple((step, unnest(f"preprocess/{i}", arrays)) for i, step in enumerate(steps))
        return cls(fitted_steps, mapping, unnest("mapping", arrays), header)

    def save(self, path: str | Path) -> None:
        """Write arrays and a JSON header to one .npz file."""
        arrays = nest("mapping", self.fitted)
        for index, (_, fitted) in enumerate(self.preprocess):
            arrays |= nest(f"preprocess/{index}", fitted)
        header = {"model": self.header, "sha256": _digest(self.header, arrays)}
        write_archive(Path(path), "model", VERSION, header, arrays)

    @property
    def columns(self) -> tuple[str, ...] | None:
        """The names of the columns that it takes, or None if they had none."""
        return self.layout.columns

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates: x1, x2, ..., then t1, ... for time-like ones."""
        return tuple(self.header["axes"])

    @property
    def layout(self) -> Layout:
        stored = self.header["input"]
        categories = {name: tuple(levels) for name, levels in stored["categories"].items()}
        return Layout(stored["width"], stored["columns"] and tuple(stored["columns"]), categories)

    def transform(self, rows: Any) -> Array:
        """The coordinates of the rows of an array, a sparse matrix, a DataFrame or a `Dataset`."""
        placement = self.place(rows)
        tell_of_far_rows(placement, warn=True)
        return placement.coordinates

    def place(self, rows: Any) -> Placement:
        """As `transform`, with the mapping's further columns, such as "far", in `.points`.

        A map of distances or of a graph takes a table with a column for each old point; or a graph or list of
        pairs, of which it places the points that it does not know. Their names are then in `.points["id"]`.
        """
        if (links := self.links) is not None:
            placement = self.place_linked(table := links.conform(rows))
            return replace(placement, points={"id": table.names} | placement.points)
        data = self.layout.conform(rows, self.header["roles"].get("vector"))
        bare = data.replace(ids=None, labels=None, extras={}, carried={}, row_weights=None, batches=None)
        remarks: list[str] = []

        def block(indices: Array) -> Placement:
            return self._place_block(self._preprocessed(bare.replace(values=data.stored[indices])).values)

        # A step's errors and notices count the rows that it is given, so they are taken from the whole table.
        with using_threads(None):
            try:
                with listening(lambda message, warn: remarks.append(message)):
                    blocks = _in_blocks(block, len(data))
            except DataError:
                self._preprocessed(bare)
                raise
            if remarks:
                self._preprocessed(bare)
        return self._joined(blocks, len(data))

    def place_preprocessed(self, values: Matrix) -> Placement:
        count = values.shape[0]
        return self._joined(_in_blocks(lambda rows: self._place_block(values[rows]), count), count)

    @property
    def links(self) -> Links | None:
        """The old points, if the map is of distances or of a graph."""
        return Links(self.header["kind"], self.layout) if "kind" in self.header else None

    def place_linked(self, table: Dataset) -> Placement:
        """From what `links.conform` gave."""
        train = self.header["train"]
        with using_threads(None):
            return self.place_preprocessed(table.stored if train is None else table.stored[:, train])

    def inverse_transform(self, coordinates: Any) -> Array:
        """The rows, in the units and columns of the input, that these coordinates stand for."""
        self.require_inverse()
        data = Layout(len(self.axes), self.axes).conform(coordinates)
        require_complete(data)
        points = _dense(data.values)

        def block(indices: Array) -> Array:
            values = self.mapping.invert(self.fitted, points[indices])
            for step, fitted in reversed(self.preprocess):
                values = step.invert(fitted, values)
            return values

        with using_threads(None):
            return self._finite(np.concatenate(_in_blocks(block, len(points)))[: len(points)])

    def require_inverse(self) -> None:
        if "inverse" not in self.mapping.offers:
            raise SpecError(
                f"The mapping {self.header['mapping']['name']!r} has no inverse. Fit the map with one that has: "
                "`manifold describe NAME` shows whether a mapping offers it."
            )
        for (step, _), spec in zip(self.preprocess, self.header["preprocess"], strict=True):
            if type(step).invert is Transform.invert:
                raise SpecError(f"The preprocessing step {spec['name']!r} cannot be undone. Fit without it.")

    def _preprocessed(self, data: Dataset) -> Dataset:
        # A step may treat sparse and dense tables differently, so it gets the form that it was fitted on.
        values = sparse.csr_array(data.values) if self.header["sparse"] else _dense(data.values)
        data = replace(data, values=values)
        for step, fitted in self.preprocess:
            data = admitted(step.apply(fitted, data))
        require_complete(data)
        return data

    def _place_block(self, values: Matrix) -> Placement:
        as_it_is = sparse.issparse(values) and "sparse_rows" in self.mapping.offers
        return self.mapping.place(self.fitted, values if as_it_is else _dense(values))

    def _joined(self, blocks: list[Placement], count: int) -> Placement:
        coordinates = np.concatenate([block.coordinates for block in blocks], dtype=np.float64)[:count]
        points = {
            name: np.concatenate([block.points[name] for block in blocks])[:count]
            for name in blocks[0].points
        }
        return Placement(self._finite(coordinates), points)

    def _finite(self, values: Array) -> Array:
        finite = np.isfinite(values).all(axis=1)
        if not finite.all():
            raise NumericalError(
                f"The mapping {self.header['mapping']['name']!r} gave values that are not finite for row "
                f"{np.argmin(finite) + 1}. Check that row for extreme values."
            )
        return values

    def __repr__(self) -> str:
        parts = [spec["name"] for spec in (*self.header["preprocess"], self.header["mapping"])]
        return f"Model({' -> '.join([f'{self.layout.width} columns', *parts, ', '.join(self.axes)])})"


def tell_of_far_rows(placement: Placement, warn: bool) -> None:
    if far := np.count_nonzero(placement.points.get("far", 0)):
        notice(
            f"{far:,} of {len(placement.coordinates):,} rows lie far from all training rows, so their places "
            "mean little. The column `far` marks them.",
            warn=warn,
        )


def _in_blocks(function: Callable[[Array], Value], count: int) -> list[Value]:
    """The function of each block's row numbers. The last block is filled up with copies of the last row."""
    offsets = np.arange(_BLOCK_ROWS)

    def block(span: slice) -> Value:
        with counting_rows_as(lambda row: min(span.start + row, count - 1)):
            return function(np.minimum(span.start + offsets, count - 1))

    return parallel_map(block, spans(count, _BLOCK_ROWS))


def _dense(values: Matrix) -> Array:
    return values.toarray() if sparse.issparse(values) else np.asarray(values, np.float64)


def _digest(header: dict[str, Any], arrays: Arrays) -> str:
    """The zip file's own checksums miss an array that was dropped or replaced."""
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name in sorted(arrays):
        array = np.asarray(arrays[name])
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
