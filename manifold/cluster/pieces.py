"""Cutting a Parquet data set into pieces, and reading a piece a bounded batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from manifold.data.parquet_folder import parquet_files
from manifold.errors import DataError
from manifold.model.model import Model

_ROWS_PER_PIECE = 250_000
# Parquet cannot seek within a row group, so each piece of one decodes all the rows before its own.
_PIECES_PER_GROUP = 16
_ROWS_PER_BATCH = 49_152
_BYTES_PER_BATCH = 16_000_000


@dataclass(frozen=True)
class Piece:
    """Consecutive rows of one file, which become one file."""

    file: Path
    stamp: tuple[int, ...]
    """What `stamp_of` gave before the file was first read."""
    groups: list[int]
    skip: int
    """The number of rows in those row groups that come before its own."""
    rows: int
    keys: dict[str, Any]
    """The columns that are written in its folders' names, as in year=2024/, as Arrow scalars."""
    first_in_file: int
    first: int


def stamp_of(file: Path) -> tuple[int, ...]:
    """Changes whenever the file does. The last time cannot be set back, as `cp -p` does with the other."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def pieces_of(source: Path, model: Model) -> list[Piece]:
    """In the order of the files' names, with numbers by value. Each file's columns are checked first."""
    import pyarrow as pa
    from pyarrow import dataset, parquet

    if not source.exists():
        raise DataError(f"{source} does not exist. Check the path.")
    files = parquet_files(source)
    pieces: list[Piece] = []
    file, total = source, 0
    try:
        root = str(source if source.is_dir() else source.parent)
        table = dataset.dataset(list(map(str, files)), partitioning="hive", partition_base_dir=root)
        for fragment in table.get_fragments():
            file = Path(fragment.path)
            stamp, named = stamp_of(file), dataset.get_partition_keys(fragment.partition_expression)
            with parquet.ParquetFile(file) as opened:
                schema, metadata = opened.schema_arrow, opened.metadata
            keys = {
                name: pa.scalar(value, table.schema.field(name).type)
                for name, value in named.items()
                if name not in schema.names
            }
            if metadata.num_rows:
                features_in(model, schema, list(keys), file)
            sizes = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
            for groups, start, count in _runs(sizes):
                cuts = max(1, min(count // _ROWS_PER_PIECE, _PIECES_PER_GROUP))
                for skip, stop in pairwise(count * cut // cuts for cut in range(cuts + 1)):
                    first = start + skip
                    pieces.append(Piece(file, stamp, groups, skip, stop - skip, keys, first, total + first))
            total += metadata.num_rows
    except pa.ArrowException as error:
        raise unreadable(file, error) from None
    if not pieces:
        raise DataError(f"There are no rows in Parquet files under {source}.")
    return pieces


def _runs(sizes: list[int]) -> Iterator[tuple[list[int], int, int]]:
    """Row groups that together make a piece or more, the number of rows before them, and their own."""
    groups, start, end = [], 0, 0
    for group, size in enumerate(sizes):
        groups.append(group)
        end += size
        if end - start >= _ROWS_PER_PIECE or (group == len(sizes) - 1 and end > start):
            yield groups, start, end - start
            groups, start = [], end


def features_in(model: Model, schema: Any, keys: list[str], file: Path) -> list[str]:
    """The model's columns by name. If they have none, the file's vectors, or its numbers but for pandas' index."""
    from pyarrow import types

    if (vector := model.header["roles"].get("vector")) in schema.names:
        return [vector]
    if model.columns is not None:
        if missing := [name for name in model.columns if name not in (*schema.names, *keys)]:
            raise DataError(f"The model needs the column {missing[0]!r}, which is not in {file}.")
        return list(model.columns)
    inner = {
        each.name: getattr(each.type, "value_type", each.type)
        for each in schema
        if types.is_nested(each.type)
    }
    vectors = [name for name, kind in inner.items() if types.is_floating(kind) or types.is_integer(kind)]
    if len(vectors) > 1:
        raise DataError(f"{file} has vectors in {' and '.join(map(repr, vectors))}. Keep only the model's.")
    if vectors:
        return vectors
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    tests = types.is_integer, types.is_floating, types.is_boolean
    names = [
        each.name for each in schema if any(test(each.type) for test in tests) and each.name not in index
    ]
    if len(names) != model.layout.width:
        raise DataError(
            f"The model takes {model.layout.width} columns, and {file} has {len(names)} numeric ones. The model's "
            "have no names and are matched by position, so give exactly the columns that it was fitted on."
        )
    return names


def batches_of(piece: Piece, width: int) -> Iterator[Any]:
    """Arrow tables. `width` is the number of features, which a sparse vector stores fewer of."""
    import pyarrow as pa
    from pyarrow import parquet

    start, stop = piece.skip, piece.skip + piece.rows
    try:
        # Buffered and not read ahead, so that one huge row group is never in memory.
        with parquet.ParquetFile(piece.file, buffer_size=65_536, pre_buffer=False) as file:
            row = max(8 * width, *(_bytes_per_row(file.metadata.row_group(group)) for group in piece.groups))
            size = max(1, min(_ROWS_PER_BATCH, _BYTES_PER_BATCH // row))
            for batch in file.iter_batches(size, piece.groups, use_threads=False):
                if start < len(batch):
                    yield pa.Table.from_batches([batch[max(start, 0) : stop]])
                start, stop = start - len(batch), stop - len(batch)
                if stop <= 0:
                    return
    except OSError as error:
        raise unreadable(piece.file, error) from None


def _bytes_per_row(group: Any) -> int:
    """With the columns that are only carried along, such as long texts or other vectors."""
    values = sum(group.column(at).num_values for at in range(group.num_columns))
    return int(max(8 * values, group.total_byte_size) // max(group.num_rows, 1))


def unreadable(file: Path, error: Exception) -> DataError:
    return DataError(f"{file} cannot be read as Parquet: {str(error).strip().splitlines()[0]}")
