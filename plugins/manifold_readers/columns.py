"""One column of any origin, in the forms that a sheet holds: text, numbers, or lists of numbers."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from manifold import Array

_LISTS = (
    types.is_list,
    types.is_large_list,
    types.is_fixed_size_list,
    types.is_list_view,
    types.is_large_list_view,
)


def is_list(kind: Any) -> bool:
    return any(test(kind) for test in _LISTS)


def column_of_arrow(cells: Any) -> Any:
    kind = cells.type
    if isinstance(kind, pa.BaseExtensionType) and is_list(kind.storage_type):  # a tensor
        return column_of_arrow(pa.chunked_array([part.storage for part in cells.chunks], kind.storage_type))
    if types.is_dictionary(kind) and not types.is_string_view(kind.value_type):
        return column_of_arrow(pc.cast(cells, kind.value_type))
    if types.is_integer(kind) or types.is_boolean(kind):
        return cells
    if types.is_floating(kind):
        return pa.array(cells.to_numpy().astype(np.float64), from_pandas=True)
    if is_list(kind) and _is_number(kind.value_type):
        return cells
    if types.is_string(kind) or types.is_large_string(kind) or types.is_decimal(kind):
        return pc.cast(cells, pa.string())
    if types.is_temporal(kind) or isinstance(kind, pa.ExtensionType):
        return column_of_series(cells.to_pandas())
    if types.is_struct(kind) and {field.name for field in kind} == {"type", "size", "indices", "values"}:
        return column_of_objects([_of_spark(cell) for cell in cells.to_pylist()])
    return column_of_objects(cells.to_pylist())


def column_of_series(column: Any) -> Any:
    """Of pandas."""
    if hasattr(column.dtype, "pyarrow_dtype"):
        return column_of_arrow(pa.chunked_array(column.array.__arrow_array__()))
    if column.dtype.kind == "f" or str(column.dtype).startswith(("Sparse[int", "Sparse[uint", "Sparse[bool")):
        return pa.array(column.to_numpy(np.float64, na_value=np.nan), from_pandas=True)
    if column.dtype.kind in "iub":
        return pa.array(column, from_pandas=True)
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return column_of_objects([None if gap else cell for cell, gap in cells])


def column_of_objects(cells: list[Any]) -> Any:
    """None is a gap. Lists that are not all of numbers become text, whose reader can name the row at fault."""
    first = next((cell for cell in cells if cell is not None), None)
    if _is_sequence(first) and (vectors := _vectors(cells)) is not None:
        return vectors
    return pa.array([cell if type(cell) is str else _cell_text(cell) for cell in cells], pa.string())


def as_text(cells: Any) -> Any:
    if not is_list(cells.type):
        return pc.cast(cells, pa.string())
    if types.is_float16(cells.type.value_type) or not isinstance(cells.type, pa.ListType | pa.LargeListType):
        cells = as_lists(cells, pa.float32() if types.is_float16(cells.type.value_type) else None)
    words = pc.cast(cells, pa.large_list(pa.string()))
    joined = pc.binary_join(words, ", ")
    if joined.null_count > cells.null_count:  # a gap inside a list
        return pa.array([_cell_text(cell) for cell in cells.to_pylist()], pa.string())
    return pc.binary_join_element_wise("[", joined, "]", "")


def as_lists(cells: Any, kind: Any = None) -> Any:
    """Lists of any layout as large lists, of this type of number."""
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy(zero_copy_only=False)
    flat = pc.list_flatten(cells)
    flat = flat.combine_chunks() if isinstance(flat, pa.ChunkedArray) else flat
    gaps = pc.is_null(cells).to_numpy(zero_copy_only=False)
    return _lists(pc.cast(flat, kind or flat.type, safe=False), lengths, gaps)


def name_text(name: object) -> str:
    if isinstance(name, tuple):
        return " ".join(map(name_text, name))
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def _is_number(kind: Any) -> bool:
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind))


def _is_sequence(cell: object) -> bool:
    return isinstance(cell, list | tuple) or getattr(cell, "ndim", 0) > 0


def _vectors(cells: list[Any]) -> Any:
    rows = []
    for cell in cells:
        try:
            row = np.asarray(() if cell is None else cell)
        except ValueError:
            return None
        if row.dtype.kind not in "biuf" or row.ndim == 0 or (row.size and row.size not in row.shape):
            return None
        if np.ma.is_masked(cell):
            row = np.ma.filled(cell.astype(np.float64), np.nan)
        rows.append(row.ravel())
    filled = [row for row in rows if row.size]
    if not filled:
        return None
    flat = np.concatenate(filled)
    gaps = np.array([cell is None for cell in cells])
    return _lists(pa.array(flat), np.array([row.size for row in rows]), gaps)


def _lists(flat: Any, lengths: Array, gaps: Array) -> Any:
    offsets = pa.array(np.r_[0, np.cumsum(lengths, dtype=np.int64)])
    return pa.LargeListArray.from_arrays(offsets, flat, mask=pa.array(gaps))


def _of_spark(cell: dict[str, Any] | None) -> Any:
    """Spark ML stores a vector as a record, which is sparse if it has a size."""
    if cell is None or cell["size"] is None:
        return cell and cell["values"]
    vector = np.zeros(cell["size"])
    vector[cell["indices"]] = cell["values"]
    return vector


def _cell_text(cell: Any) -> str:
    if cell is None or cell is np.ma.masked:
        return ""
    if isinstance(cell, tuple) and all(isinstance(item, str | bytes) for item in cell):
        return name_text(cell)
    if _is_sequence(cell) or isinstance(cell, dict):
        try:
            return json.dumps(cell, ensure_ascii=False, default=_plain)
        except (TypeError, ValueError):  # keys that are no text, or a cycle
            pass
    return name_text(cell)


def _plain(item: Any) -> Any:
    if hasattr(item, "tolist"):
        return item.tolist()
    return float(item) if hasattr(item, "as_integer_ratio") else name_text(item)
