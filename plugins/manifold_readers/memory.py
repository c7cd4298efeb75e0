"""Data that is already in Python."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field
from scipy import sparse

from manifold import Array, DataError, Dataset
from manifold_readers.annotated import dataset_of_anndata
from manifold_readers.arrays import ArrayReader
from manifold_readers.columns import name_text
from manifold_readers.frames import sheet_of_frame, sheet_of_tables
from manifold_readers.graphs import dataset_of_graph
from manifold_readers.sheet import Sheet

_ORIGIN = "the data"


class InMemory(ArrayReader):
    """An array, sparse matrix, DataFrame, Arrow table, networkx graph, AnnData object or `Dataset`."""

    path: Path | None = Field(default=None, description="Unused.")  # type: ignore[assignment]
    values: Any = Field(description="The object.")
    id: Any = Field(default=None, description="A column or attribute, or one name per row.")
    label: Any = Field(default=None, description="A column or attribute, or one label per row.")
    matrix: str = Field(default="X", description="For AnnData: X, raw, or a key of layers, obsm or obsp.")

    def load(self) -> Dataset:
        apart = {key: value for key, value in self.named_columns() if not isinstance(value, str | int | None)}
        data = self.replace(**dict.fromkeys(apart))._loaded()
        for key in apart if "vector" in data.roles else ():
            if at := data.roles[key]:  # a column that was guessed to have this role
                name = data.roles["names"][at - 1] if data.roles["names"] else ""
                carried = data.carried | {name or str(at): getattr(data, f"{key}s")}
                data = replace(data, carried=carried, roles=data.roles | {key: None})
        return replace(data, **{f"{key}s": _vector(value, key) for key, value in apart.items()})  # type: ignore[arg-type]

    def _loaded(self) -> Dataset:
        values = self.values
        if isinstance(values, Dataset):
            return replace(values, kind=self.kind or values.kind)
        if isinstance(values, str):
            raise DataError(
                f"`data.values` is the text {values[:40]!r}. Pass the object itself, or use `path`."
            )
        if hasattr(values, "is_directed"):
            return dataset_of_graph(values, "the graph", self)
        if hasattr(values, "obs_names"):
            return dataset_of_anndata(values, _ORIGIN, self.matrix, self)
        if (sheet := sheet_of_object(values, _ORIGIN)) is not None:
            return self.interpret(sheet)
        return self.of_array(values if sparse.issparse(values) else _array(values), _ORIGIN)


def sheet_of_object(values: Any, origin: str) -> Sheet | None:
    """Of a table or a column of pandas, Arrow or Polars, and None for anything else."""
    if hasattr(values, "to_arrow"):
        values = values.to_arrow()
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return replace(sheet_of_tables({"": pa.table({"": values})}, origin), names=None)
    if isinstance(values, pa.Table | pa.RecordBatch):
        return sheet_of_tables({"": pa.table(values)}, origin)
    if hasattr(values, "to_pandas"):
        values = values.to_pandas()
    if hasattr(values, "iloc"):
        return sheet_of_frame(values.to_frame() if values.ndim == 1 else values, origin)
    return None


def _array(values: Any) -> Array:
    """With a gap for each masked entry, whatever lies under the mask."""
    try:
        if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
            values = np.ma.stack(values)
        if not np.ma.isMaskedArray(values):
            return np.asarray(values)
    except ValueError:
        raise _ragged(values) from None
    if values.dtype.names:
        fields = [_array(values[name]) for name in values.dtype.names]
        return np.asarray(np.rec.fromarrays(fields, names=values.dtype.names))  # type: ignore[call-overload]
    if not np.ma.is_masked(values):
        return np.asarray(values)
    if values.dtype.kind in "biufc":
        return np.ma.filled(values.astype(values.dtype if values.dtype.kind in "fc" else np.float64), np.nan)
    return np.where(values.mask, None, values.data.astype(object))  # type: ignore[call-overload]


def _ragged(rows: Any) -> DataError:
    lengths = [len(row) if hasattr(row, "__len__") else int(row is not None) for row in rows]
    odd = next((row for row, length in enumerate(lengths) if length != lengths[0]), None)
    where = (
        "" if odd is None else f": row {odd + 1} has {lengths[odd]:,} values, and row 1 has {lengths[0]:,}"
    )
    return DataError(f"The rows of the data must all have the same length{where}.")


def _vector(values: Any, key: str) -> Array:
    """One name or label for each row. A missing one is NaN among floats, and else ""."""
    import pandas as pd

    values = values.to_arrow() if hasattr(values, "to_arrow") else values
    values = values.to_pylist() if isinstance(values, pa.Array | pa.ChunkedArray) else values
    # As objects first, since NumPy would spell NaN among words as "nan", and round whole numbers beside it.
    if np.ma.isMaskedArray(values):
        cells = np.where(np.ma.getmaskarray(values), None, values.data.astype(object))  # type: ignore[call-overload]
    else:
        cells = np.asarray(values.astype(object) if hasattr(values, "isna") else values, dtype=object)
    if cells.ndim == 0 or cells.size != len(cells):
        raise DataError(f"`data.{key}` has shape {cells.shape}; it must hold one value for each row.")
    cells = cells.ravel()
    gaps = pd.isna(cells) | np.array([cell is np.ma.masked for cell in cells], bool)
    if not gaps.any():
        return _array(values).ravel()
    if all(isinstance(cell, float | np.floating) for cell in cells[~gaps]):
        return np.where(gaps, np.nan, cells).astype(np.float64)
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM":
        cells = np.asarray(values).ravel()  # whose objects may be bare counts of nanoseconds
    return np.array(
        ["" if gap else name_text(cell) for cell, gap in zip(cells, gaps, strict=True)], dtype=object
    )
