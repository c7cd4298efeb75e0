"""Arrays from Python, in which a missing value may take many forms."""

from typing import Any

import numpy as np
import pyarrow as pa

from manifold import Array, DataError
from manifold_readers.columns import name_text


def unmasked(values: Any) -> Array:
    """With a gap for each masked entry, whatever lies under the mask."""
    try:
        if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
            values = np.ma.stack(values)
        if not np.ma.isMaskedArray(values):
            return np.asarray(values)
    except ValueError:
        raise _ragged(values) from None
    if values.dtype.names:
        fields = [unmasked(values[name]) for name in values.dtype.names]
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


def one_per_row(values: Any, key: str) -> Array:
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
        return unmasked(values).ravel()
    if all(isinstance(cell, float | np.floating) for cell in cells[~gaps]):
        return np.where(gaps, np.nan, cells).astype(np.float64)
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM":
        cells = np.asarray(values).ravel()  # whose objects may be bare counts of nanoseconds
    return np.array(
        ["" if gap else name_text(cell) for cell, gap in zip(cells, gaps, strict=True)], dtype=object
    )
