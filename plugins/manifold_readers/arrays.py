"""Files that hold one array."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from manifold import DataError, Dataset, SpecError, require_memory
from manifold_readers.frames import sheet_of_frame
from manifold_readers.opening import FEWER, contents, reading
from manifold_readers.sheet import Sheet, matching
from manifold_readers.table import TableReader, transposed

_ABOUT_COLUMNS = (
    "id",
    "label",
    "columns",
    "vector",
    "ignore",
    "categorical",
    "source",
    "target",
    "weight",
    "directed",
    "row_weight",
    "batch",
)


class ArrayReader(TableReader):
    """An array of numbers is taken whole. It is looked at column by column only if the spec names any."""

    def stored(self) -> tuple[Any, str]:
        """The array or sparse matrix, and its name for messages."""
        raise NotImplementedError

    def sheet(self) -> Sheet:
        return _sheet(*self.stored())

    def without_nodes(self) -> Dataset:
        return self.of_array(*self.stored())

    def of_array(self, values: Any, origin: str) -> Dataset:
        kind = self.kind or "features"
        if values.ndim == 1 and not values.dtype.names:
            values = values.reshape(-1, 1)
        if sparse.issparse(values):
            data = self._of_sparse(sparse.csr_array(values), origin)
        elif values.ndim > 2 and kind == "features" and not self.given(_ABOUT_COLUMNS):
            is_image = values.ndim == 3 or (values.ndim == 4 and values.shape[3] == 3)
            flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
            data = Dataset(flat, image_shape=values.shape[1:] if is_image else None, origin=origin)
        elif values.ndim != (1 if values.dtype.names else 2):
            raise DataError(f"{origin} has shape {values.shape}; it must have rows and columns.")
        elif values.dtype.kind not in "biufc" or self.given(_ABOUT_COLUMNS) or _lists_pairs(values, kind):
            return self.interpret(_sheet(values, origin))
        else:
            data = Dataset(values, kind, origin=origin)
        return transposed(data) if self.transpose else data

    def _of_sparse(self, values: Any, origin: str) -> Dataset:
        for key in set(self.given(_ABOUT_COLUMNS)) - {"columns", "ignore"}:
            raise SpecError(f"`{key}` has no meaning for a sparse matrix.", (key,))
        return with_columns(
            Dataset(values, self.kind or "features", origin=origin), self.columns, self.ignore
        )


class Npy(ArrayReader):
    """A NumPy array. A stack of images keeps its pictures."""

    def stored(self) -> tuple[Any, str]:
        with reading(self.path, "a .npy array of numbers or text"):
            if self.path.suffix.lower() == ".gz":
                return np.lib.format.read_array(io.BytesIO(contents(self.path))), str(self.path)
            mapped = np.lib.format.open_memmap(self.path, "r")
            require_memory(mapped.nbytes + 8 * mapped.size, f"Reading {self.path}", FEWER)
            return np.array(mapped), str(self.path)


def with_columns(data: Dataset, columns: Any, ignore: Any) -> Dataset:
    """With the chosen columns only."""
    if columns in (None, ("*",)) and not ignore:
        return data
    names, width = data.columns and list(data.columns), data.values.shape[1]
    dropped = set(matching(ignore, names or None, width, data.origin, "ignore"))
    chosen = (
        range(width) if columns is None else matching(columns, names or None, width, data.origin, "columns")
    )
    kept = [column for column in chosen if column not in dropped]
    return replace(
        data, values=data.values[:, kept], columns=tuple(names[at] for at in kept) if names else None
    )


def _lists_pairs(values: Any, kind: str) -> bool:
    return kind == "edges" and values.shape[0] != values.shape[1]


def _sheet(values: Any, origin: str) -> Sheet:
    import pandas as pd

    if values.dtype.names and any(values[name].ndim > 1 for name in values.dtype.names):
        values = {name: list(values[name]) for name in values.dtype.names}
    return sheet_of_frame(pd.DataFrame(values), origin)
