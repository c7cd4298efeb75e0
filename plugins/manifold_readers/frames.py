"""Sheets from tables whose columns have types: those of pandas and of Arrow."""

import ast
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from manifold import Array, DataError, notice
from manifold_readers.columns import as_lists, as_text, column_of_arrow, column_of_series, is_list, name_text
from manifold_readers.sheet import Sheet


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


def sheet_of_frame(frame: Any, origin: str) -> Sheet:
    """A pandas DataFrame."""
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "c":
            raise DataError(f"{origin}: column {name!r} is complex. Take its real part or its magnitude.")
    columns = [column_of_series(column) for _, column in frame.items()]
    names = [name_text(name).strip() for name in frame.columns]
    counted = frame.index.dtype.kind in "iu" and frame.index.tolist() == list(range(len(frame)))
    index = None if counted else np.array([name_text(name) for name in frame.index], dtype=object)
    unnamed = list(frame.columns) == list(range(len(names)))
    index_name = "" if counted or frame.index.name is None else name_text(frame.index.name)
    return Sheet(origin, columns, None if unnamed else names, index=index, index_name=index_name)


def sheet_of_tables(tables: dict[str, Any], origin: str) -> Sheet:
    """Arrow tables, by the names of their files, one below the other. A column that one lacks has gaps there."""
    parts = {file: _sheet_of_table(table, origin) for file, table in tables.items()}
    parts = {file: part for file, part in parts.items() if len(part)} or parts
    if len(parts) == 1:
        return _without_counter(*parts.values())
    keyed = {file: dict(zip(_keys(part), part.columns, strict=True)) for file, part in parts.items()}
    keys = list(dict.fromkeys(key for columns in keyed.values() for key in columns))
    if lacking := next(((file, key) for file in keyed for key in keys if key not in keyed[file]), None):
        notice(f"{origin}: {lacking[0]} has no column {lacking[1][0]!r}, so its rows have gaps there.")
    columns = [
        _stacked([keyed[file].get(key, pa.nulls(len(part))) for file, part in parts.items()]) for key in keys
    ]
    files, starts = list(parts), np.cumsum([0, *map(len, parts.values())])

    def place(row: int) -> str:
        part = int(np.searchsorted(starts, row, "right")) - 1
        return f"row {row + 1} (row {row - starts[part] + 1} of {files[part]})"

    names = [name for name, _ in keys] if any(part.names for part in parts.values()) else None
    sheet = Sheet(origin, columns, names, place)
    # A range that pandas noted for one file says nothing of the whole.
    stored = [parts[file] for file in parts if _stored_index(tables[file])]
    if stored:
        index = np.concatenate([_counter(len(p)) if p.index is None else p.index for p in parts.values()])
        sheet = replace(sheet, index=index, index_name=stored[0].index_name)
    return _without_counter(sheet)


def _sheet_of_table(table: Any, origin: str) -> Sheet:
    """Not through pandas, which would turn whole numbers with a gap into floats, and each list into an object."""
    noted, levels = table.schema.pandas_metadata or {}, _stored_index(table)
    kept = [at for at, name in enumerate(table.column_names) if name not in levels]
    names = [table.field(at).name for at in kept]
    headers = noted.get("column_indexes") or [{}]
    if len(headers) > 1:
        names = [name_text(ast.literal_eval(name)) if name.startswith("(") else name for name in names]
    unnamed = headers[0].get("numpy_type") == "int64" and names == list(_counter(len(names)))
    columns = [column_of_arrow(table.column(at)) for at in kept]
    sheet = Sheet(origin, columns, None if unnamed else [name.strip() for name in names])
    if levels:
        words = [as_text(column_of_arrow(table[level])).fill_null("") for level in levels]
        index = np.array(pc.binary_join_element_wise(*words, " ").to_pylist(), dtype=object)
        named = len(levels) == 1 and not levels[0].startswith("__")
        return replace(sheet, index=index, index_name=levels[0] if named else "")
    for level in noted.get("index_columns", ()):
        if isinstance(level, dict) and len(run := range(level["start"], level["stop"], level["step"])) == len(
            table
        ):
            return replace(
                sheet, index=np.array(list(map(str, run)), dtype=object), index_name=level["name"] or ""
            )
    return sheet


def _stored_index(table: Any) -> list[str]:
    levels = (table.schema.pandas_metadata or {}).get("index_columns", ())
    return [level for level in levels if isinstance(level, str) and level in table.column_names]


def _counter(count: int) -> Array:
    return np.array(list(map(str, range(count))), dtype=object)


def _without_counter(sheet: Sheet) -> Sheet:
    counts = sheet.index is not None and np.array_equal(sheet.index, _counter(len(sheet)))
    return replace(sheet, index=None) if counts else sheet


def _keys(sheet: Sheet) -> Iterable[tuple[str, int]]:
    """Each column's name, and how often that has occurred so far."""
    seen: Counter[str] = Counter()
    for name in sheet.names or _counter(len(sheet.columns)):
        seen[name] += 1
        yield name, seen[name]


def _stacked(parts: list[Any]) -> Any:
    """In a type that loses nothing of any part. A part that holds only gaps has no say."""
    kinds = {part.type for part in parts if part.null_count < len(part)} or {pa.string()}

    def converted(convert: Any, kind: Any) -> Any:
        each = [convert(part) if part.null_count < len(part) else pa.nulls(len(part), kind) for part in parts]
        return pa.chunked_array([chunk for part in each for chunk in getattr(part, "chunks", [part])], kind)

    if len(kinds) == 1:
        return converted(lambda part: part, *kinds)
    if all(map(is_list, kinds)):
        number = pa.from_numpy_dtype(np.result_type(*(kind.value_type.to_pandas_dtype() for kind in kinds)))
        return converted(lambda part: as_lists(part, number), pa.large_list(number))
    return converted(as_text, pa.string())
