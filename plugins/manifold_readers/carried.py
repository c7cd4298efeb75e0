"""Columns that are no features, on their way to the output."""

import numpy as np
import pyarrow as pa

from manifold import Array, Arrays
from manifold_readers.features import unique_names
from manifold_readers.sheet import Sheet


def carried_of(sheet: Sheet, columns: list[int]) -> Arrays:
    names = unique_names(sheet, columns)
    return {name: _values(sheet, column) for name, column in zip(names, columns, strict=True)}


def _values(sheet: Sheet, column: int) -> Array:
    """Numbers if every cell would be written again as it stands. A gap is NaN among floats, and else ""."""
    cells = sheet.columns[column]
    if pa.types.is_floating(cells.type) or (pa.types.is_primitive(cells.type) and not cells.null_count):
        return cells.to_numpy(zero_copy_only=False)
    if pa.types.is_primitive(cells.type):
        return np.array(["" if cell is None else cell for cell in cells.to_pylist()], dtype=object)
    text = sheet.text(column)
    for number, dtype in ((int, np.int64), (float, np.float64)):
        try:
            if all(str(number(cell)) == cell != "nan" for cell in text):
                return text.astype(dtype)
        except (ValueError, OverflowError):
            pass
    return text
