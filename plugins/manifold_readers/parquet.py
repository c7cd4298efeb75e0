"""Parquet files."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
from pyarrow import parquet

from manifold import DataError, require_memory
from manifold._shared import parquet_files
from manifold_readers.frames import sheet_of_tables
from manifold_readers.opening import FEWER, reading
from manifold_readers.sheet import Sheet
from manifold_readers.table import TableReader


class Parquet(TableReader):
    """A table or edge list in a Parquet file, or in a folder of them."""

    def sheet(self) -> Sheet:
        files = parquet_files(self.path)
        if not files:
            raise DataError(f"{self.path} holds no Parquet files.")
        require_memory(sum(map(_need, files)), f"Reading {self.path}", FEWER)
        tables = {}
        for file in files:
            inside = file.relative_to(self.path)
            with reading(file, "Parquet"), parquet.ParquetFile(file) as opened:
                tables[inside.as_posix()] = _with_keys(opened.read(), inside.parent)
        with reading(self.path, "Parquet"):
            return sheet_of_tables(tables, str(self.path))


def _need(file: Path) -> int:
    with reading(file, "Parquet"):
        stored = parquet.read_metadata(file)
    inflated = sum(stored.row_group(at).total_byte_size for at in range(stored.num_row_groups))
    return int(max(32 * stored.num_rows * stored.num_columns, 4 * inflated))


def _with_keys(table: Any, folder: Path) -> Any:
    """With the columns that Hive and Spark keep in the names of folders, as in year=2020."""
    for name, _, value in (part.partition("=") for part in folder.parts if "=" in part):
        if unquote(name) not in table.column_names:
            cell = pa.scalar(None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value), pa.string())
            table = table.append_column(unquote(name), pa.repeat(cell, len(table)))
    return table
