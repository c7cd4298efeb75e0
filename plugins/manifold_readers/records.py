"""JSON: a record on each line, or one document that holds the table."""

import io
import json
import re
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field
from pydantic_core import from_json

from manifold import DataError
from manifold_readers.columns import column_of_objects
from manifold_readers.decoding import as_utf8
from manifold_readers.opening import contents
from manifold_readers.sheet import Sheet
from manifold_readers.table import TableReader

_BETWEEN = re.compile(r"[\s,\x1e\ufeff]*")
_LAX = re.compile(r'("(?:[^"\\\n]++|\\.)*+")|(?://|#).*|,(?=\s*[\]}])')
"""A string, which stays; or a comment or a last comma, which people type though JSON has neither."""


class JsonLines(TableReader):
    """A JSON record on each line, gzipped or not. The keys of an inner record become columns such as `meta.year`."""

    _may_wrap: ClassVar[bool] = False

    encoding: str | None = Field(default=None, description="Such as cp1252. Detected if absent.")

    def sheet(self) -> Sheet:
        origin = str(self.path)
        text = as_utf8(contents(self.path), origin, self.encoding, json=True)
        try:
            lines, records = _by_line(text)
        except ValueError:
            lines, records = _spread(text, origin)
        if len(records) == 1 and (table := _unwrapped(records[0], self._may_wrap)) is not None:
            return sheet_of_records(table, origin, lambda row: f"record {row + 1}")
        return sheet_of_records(records, origin, lambda row: f"line {lines[row]}")


class Json(JsonLines):
    """A JSON array of records, a table as pandas writes it, or JSON Lines; gzipped or not."""

    _may_wrap: ClassVar[bool] = True


def sheet_of_records(records: list[Any], origin: str, place: Callable[[int], str]) -> Sheet:
    """Records are all dicts, where an absent key is a gap, or all lists of one length."""
    keyed = not records or isinstance(records[0], dict)
    columns: dict[Any, list[Any]] = {}
    for row, record in enumerate(records):
        if not isinstance(record, dict if keyed else list):
            raise DataError(
                f"{origin}, {place(row)} holds {str(record)[:40]!r}, which is no record. "
                'Write each row as {"name": value, ...}.'
            )
        if not keyed and len(record) != len(records[0]):
            raise DataError(
                f"{origin}, {place(row)} has {len(record):,} values, and {place(0)} has {len(records[0]):,}. "
                "Mend or remove it."
            )
        for key, value in _flattened(record) if isinstance(record, dict) else ():
            if key not in columns:
                columns[key] = [None] * len(records)
            columns[key][row] = value
    if not keyed:
        return Sheet(origin, [_column(list(cells)) for cells in zip(*records, strict=True)], None, place)
    # A null in place of an inner record is a gap in that record's columns.
    inner = {key[: dot.start()] for key in columns for dot in re.finditer(r"\.", key)}
    names = [key for key in columns if key not in inner or any(cell is not None for cell in columns[key])]
    return Sheet(origin, [_column(columns[name]) for name in names], [name.strip() for name in names], place)


def _by_line(text: bytes) -> tuple[list[int], list[Any]]:
    lines, records = [], []
    for line, cells in enumerate(io.BytesIO(text), 1):
        if not cells.isspace():
            lines.append(line)
            records.append(_compact(from_json(cells)))
    return lines, records


def _compact(record: Any) -> Any:
    """Long lists of floats as arrays, which take a quarter of the memory."""
    for key, value in record.items() if isinstance(record, dict) else ():
        if type(value) is list and len(value) > 16 and set(map(type, value)) == {float}:
            record[key] = np.array(value)
    return record


def _spread(text: bytes, origin: str) -> tuple[list[int], list[Any]]:
    """Values that each take any number of lines."""
    try:
        return [1], [from_json(text)]
    except ValueError:
        document = _LAX.sub(lambda found: found[1] or "", text.decode())
    decoder = json.JSONDecoder(strict=False)
    lines, records, line, start, end = [], [], 1, 0, 0
    while (following := _BETWEEN.match(document, end).end()) < len(document):  # type: ignore[union-attr]
        line, start = line + document.count("\n", start, following), following
        try:
            record, end = decoder.raw_decode(document, start)
            json.dumps(record, ensure_ascii=False).encode()  # half of a surrogate pair is no text
        except (ValueError, RecursionError) as error:
            at = (
                getattr(error, "lineno", line)
                if document[start] == "[" or "\n" in document[start : start + 2]
                else line
            )
            cause = getattr(error, "msg", "it is nested too deeply, or holds half a character")
            raise DataError(
                f"{origin}, line {at} is damaged, or is not JSON ({cause}). Mend the line, or set `data.format`."
            ) from None
        lines.append(line)
        records.append(record)
    return lines, records


def _unwrapped(document: Any, may_wrap: bool) -> list[Any] | None:
    """The rows in a file's only value, unless that is itself a row."""
    if isinstance(document, list):
        return document if not document or isinstance(document[0], dict | list) else None
    if not may_wrap or not isinstance(document, dict) or not document:
        return None
    parts = list(document.values())
    if _is_split(document):
        rows = [dict(zip(map(str, document["columns"]), row, strict=True)) for row in document["data"]]
        return _indexed(document.get("index", ()), rows)
    if all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        return _of_nested(document)
    tables = [part for part in parts if isinstance(part, list) and part and isinstance(part[0], dict)]
    if all(isinstance(part, list | np.ndarray) and len(part) == len(parts[0]) for part in parts) and (
        len(parts) > max(1, len(tables)) or (not tables and len(parts[0]) and isinstance(parts[0][0], list))
    ):
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    return tables[0] if len(tables) == 1 else None


def _is_split(document: dict[str, Any]) -> bool:
    return (
        document.keys() - {"index"} == {"columns", "data"}
        and all(isinstance(part, list) for part in document.values())
        and all(isinstance(row, list) and len(row) == len(document["columns"]) for row in document["data"])
    )


def _of_nested(document: dict[str, dict[str, Any]]) -> list[Any]:
    """Pandas writes {column: {row: value}} by default, and {row: {column: value}} on request."""
    inner = list(next(iter(document.values())))

    def uniform(groups: Any) -> bool:
        return all(len({_sort(cell) for cell in group if cell is not None}) <= 1 for group in groups)

    by_column = uniform(part.values() for part in document.values())
    by_row = uniform([part[key] for part in document.values()] for key in inner)
    if by_column == by_row:
        numbered = [all(map(str.isdecimal, keys)) for keys in (inner, document)]
        by_column = numbered[0] if numbered[0] != numbered[1] else len(inner) >= len(document)
    if by_column:
        return _indexed(inner, [{name: part[key] for name, part in document.items()} for key in inner])
    return _indexed(list(document), list(document.values()))


def _sort(cell: Any) -> type:
    return float if type(cell) is int else type(cell)


def _indexed(index: Any, rows: list[Any]) -> list[Any]:
    if len(index) != len(rows) or list(map(str, index)) == list(map(str, range(len(rows)))):
        return rows
    return [{"": name} | row for name, row in zip(index, rows, strict=True)]


def _flattened(record: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _column(cells: list[Any]) -> Any:
    cells = [None if isinstance(cell, float) and np.isnan(cell) else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {bool} or (kinds and kinds <= {int, float}):
        try:
            return pa.array(cells)
        except (OverflowError, pa.ArrowInvalid):  # whole numbers that only text keeps exactly
            pass
    return column_of_objects(cells)
