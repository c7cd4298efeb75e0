"""Parquet files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import parquet
from pydantic import Field

from manifold import Array, DataError, Dataset, SpecError, notice, require_memory
from manifold._shared import parquet_files
from manifold_readers.cells import suggests
from manifold_readers.features import naming_columns
from manifold_readers.frames import sheet_of_tables
from manifold_readers.numbers import survey
from manifold_readers.opening import FEWER, reading
from manifold_readers.parquet_sample import Sample
from manifold_readers.sheet import Sheet
from manifold_readers.table import TableReader
from manifold_readers.vector_table import vector_column

_SAMPLE = "Or fit on some of the rows with `data.sample` (--sample), and place the rest with the model."


class Parquet(TableReader):
    """A table or edge list in a Parquet file, or in a folder of them."""

    sample: int | None = Field(
        default=None, ge=1, description="Read only this many rows, drawn at random, in bounded memory."
    )
    sample_seed: int = Field(default=0, ge=0, description="Chooses the rows of `sample`.")

    def sheet(self) -> Sheet:
        files = self._files()
        require_memory(sum(map(_need, files)), f"Reading {self.path}", f"{FEWER} {_SAMPLE}")
        return self._sheet_of(files, lambda at: _whole(files[at]))

    def without_nodes(self) -> Dataset:
        if self.sample is None:
            return super().without_nodes()
        if self.transpose:
            raise SpecError("`sample` draws rows, and `transpose` maps the columns. Remove one.", ("sample",))
        self._require_features(self.kind or "features")
        sample = Sample.of(self._files(), self.sample, self.sample_seed)
        data = self._sampled(sample) if self.sample < sample.total else super().without_nodes()
        self._require_features(data.kind)
        return data.replace(roles=data.roles | {"streamed_id": _id_column(data, sample.files)})

    def _files(self) -> list[Path]:
        if files := parquet_files(self.path):
            return files
        raise DataError(f"{self.path} holds no Parquet files.")

    def _sheet_of(self, files: list[Path], read: Callable[[int], Any]) -> Sheet:
        tables = {}
        for at, file in enumerate(files):
            inside = file.relative_to(self.path)
            with reading(file, "Parquet"):
                tables[inside.as_posix()] = _with_keys(read(at), inside.parent)
        with reading(self.path, "Parquet"):
            return sheet_of_tables(tables, str(self.path))

    def _require_features(self, kind: str) -> None:
        if kind != "features":
            raise SpecError(
                f"`sample` draws rows of features, and {self.path} is read as {kind}. Remove it, or set "
                "`data.kind: features` (--kind) if that is what the file holds.",
                ("sample",),
            )

    def _sampled(self, sample: Sample) -> Dataset:
        count = len(sample.rows)
        need = sum(map(_need, sample.files)) * count / sample.total
        require_memory(need, f"Reading {count:,} rows of {self.path}", "Take a smaller sample.")
        notice(f"{self.path}: a sample of {count:,} of its {sample.total:,} rows.", warn=False)
        sheet = self._sheet_of(sample.files, sample.table)
        sheet = replace(sheet, index=_index(sheet, sample), place=lambda row: f"row {sample.rows[row] + 1}")
        counters = self._counters(sheet, sample)
        ignored = (*self.ignore, *(sheet.name(column) or column + 1 for column in counters))
        data = self.replace(ignore=ignored).interpret(sheet)
        if data.ids is not None or data.kind != "features":
            return data
        if counters:
            return data.replace(ids=sheet.text(counters[0]), roles=data.roles | {"id": counters[0] + 1})
        return data.replace(ids=sample.rows)

    def _counters(self, sheet: Sheet, sample: Sample) -> list[int]:
        """The columns that count the rows of the whole table, which their sampled values no longer show."""
        if self.columns is not None or vector_column(sheet, self) is not None:
            return []
        taken = {*naming_columns(sheet, self), *sheet.find_all(self.ignore, "ignore")}
        free = [column for column in range(len(sheet.columns)) if column not in taken]
        categorical = sheet.find_all(self.categorical, "categorical")
        counters = [
            column
            for column, found in survey(sheet, free if len(free) > 1 else []).items()
            if found.plain is not None
            and column not in categorical
            and sample.counts_rows(sheet.name(column) or str(column), found.plain, leading=column == 0)
        ]
        for column in counters:
            notice(
                f"{sheet.origin}: {sheet.title(column)} counts the rows, so it is no feature. "
                "To use it, list the features under `data.columns`.",
                warn=not suggests(sheet.name(column), "id") or not sheet.names,
            )
        return counters


def _whole(file: Path) -> Any:
    with parquet.ParquetFile(file) as opened:
        return opened.read()


def _id_column(data: Dataset, files: list[Path]) -> str | None:
    """The stored column that named the sample's rows, so that the streamed rows get the same ids."""
    if data.roles.get("id") and data.roles.get("names"):
        return str(data.roles["names"][data.roles["id"] - 1])
    levels, *others = map(_index_levels, files)
    shared = len(levels) == 1 and all(other == levels for other in others)
    return levels[0] if shared and isinstance(levels[0], str) else None


def _index_levels(file: Path) -> list[Any]:
    """Of pandas' index: the name of a stored column, or a range."""
    return (parquet.read_schema(file).pandas_metadata or {}).get("index_columns") or [{"start": 0, "step": 1}]


def _index(sheet: Sheet, sample: Sample) -> Array | None:
    """The sampled rows' names in pandas' index, if any file stores one. The others only note a range."""
    noted = list(map(_index_levels, sample.files))
    if not any(isinstance(levels[0], str) for levels in noted):
        return None
    index = np.arange(len(sheet)).astype(str).astype(object) if sheet.index is None else sheet.index.copy()
    for at, (level, *_) in enumerate(noted):
        if isinstance(level, dict):
            first, rows = np.searchsorted(sample.rows, sample.starts[at]), sample.rows_in(at)
            index[first : first + len(rows)] = (level["start"] + level["step"] * rows).astype(str)
    return index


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
