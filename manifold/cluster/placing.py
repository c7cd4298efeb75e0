"""Placing a Parquet data set of any size, a bounded batch at a time, here or on a cluster."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from manifold.cluster.connection import WorkerLost, connected
from manifold.data.parquet_folder import parquet_files
from manifold.errors import DataError, ManifoldError, NumericalError, counting_rows_as
from manifold.model.model import Model
from manifold.output.files import write_record
from manifold.output.folder import RunFolder
from manifold.runtime.notices import notice
from manifold.runtime.observer import stage
from manifold.runtime.threads import chosen_threads

_RECORD = "_run.json"  # readers of Parquet folders pass over names that open with an underscore
_UNFINISHED = "_unfinished"
_ROWS_PER_PIECE = 250_000
_ROWS_PER_BATCH = 49_152
_VALUES_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class _Piece:
    """Consecutive row groups of one file, which become one file."""

    file: Path
    groups: list[int]
    keys: dict[str, Any]
    """The columns that are written in its folders' names, as in year=2024/, as Arrow scalars."""
    first_in_file: int
    first: int
    name: str


def place_partitioned(
    model: Model, source: Path, out: Path, scheduler: str | None, plugins: list[Path]
) -> int:
    """Write the places of the rows of a Parquet file or folder to the Parquet folder `out`, and count them.

    Workers read and write the files themselves, so they must see both under the same paths.
    """
    source, folder = source.resolve(), RunFolder(out, _RECORD)
    if source.is_relative_to(folder.path) or folder.path.is_relative_to(source):
        raise ManifoldError(
            f"The places would be mixed with the rows of {source}. Choose an --out apart from it."
        )
    with stage("read"):
        pieces = _pieces(source, model)
    folder.require_usable([_RECORD, *(piece.name for piece in pieces)])
    if strangers := {path.name for path in folder.path.glob("*.parquet")} - folder.ours():
        raise ManifoldError(
            f"{folder.path} holds {min(strangers)}, which would be read along with the places. Choose another --out."
        )
    with folder.replacing() as staging, stage("place"):
        (staging / _UNFINISHED).mkdir()
        if scheduler is None:
            counts = [_place((model, staging), piece) for piece in pieces]
        else:
            counts = list(_on_cluster(model, staging, pieces, scheduler, plugins))
        shutil.rmtree(staging / _UNFINISHED)
        if missing := [piece.name for piece in pieces if not (staging / piece.name).is_file()]:
            raise _not_shared(staging / missing[0])
        rows, far = map(sum, zip(*counts, strict=True))
        write_record(staging, _RECORD, data={"origin": str(source), "rows": rows}, far=far)
    if far:
        notice(f"{far:,} of {rows:,} rows lie far from all training rows. The column `far` marks them.")
    return rows


def _on_cluster(
    model: Model, staging: Path, pieces: list[_Piece], scheduler: str, plugins: list[Path]
) -> Iterator[tuple[int, int]]:
    with connected(scheduler, plugins, chosen_threads()) as cluster:
        cluster.submit(_place, (model, staging), dict(enumerate(pieces)))
        while len(cluster):
            index, counts = cluster.collect()
            if isinstance(counts, WorkerLost):
                raise WorkerLost(f"{pieces[index].file} could not be placed: {counts}")
            yield counts


def _pieces(source: Path, model: Model) -> list[_Piece]:
    """In the order of the files' names, with numbers by value. Each file's columns are checked first."""
    import pyarrow as pa
    from pyarrow import dataset, parquet

    if not source.exists():
        raise DataError(f"{source} does not exist. Check the path.")
    files = parquet_files(source)
    pieces: list[_Piece] = []
    file, total = source, 0
    try:
        root = str(source if source.is_dir() else source.parent)
        table = dataset.dataset(list(map(str, files)), partitioning="hive", partition_base_dir=root)
        for fragment in table.get_fragments():
            file = Path(fragment.path)
            named = dataset.get_partition_keys(fragment.partition_expression)
            with parquet.ParquetFile(file) as opened:
                schema, metadata = opened.schema_arrow, opened.metadata
            keys = {
                name: pa.scalar(value, table.schema.field(name).type)
                for name, value in named.items()
                if name not in schema.names
            }
            if metadata.num_rows:
                _features(model, schema, list(keys), file)
            for groups, start in _runs(
                [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
            ):
                pieces.append(
                    _Piece(file, groups, keys, start, total + start, f"part-{len(pieces):06}.parquet")
                )
            total += metadata.num_rows
    except pa.ArrowException as error:
        raise _unreadable(file, error) from None
    if not pieces:
        raise DataError(f"There are no rows in Parquet files under {source}.")
    return pieces


def _runs(sizes: list[int]) -> Iterator[tuple[list[int], int]]:
    """Row groups that together make a piece, and the number of rows before them."""
    groups, start, end = [], 0, 0
    for group, size in enumerate(sizes):
        groups.append(group)
        end += size
        if end - start >= _ROWS_PER_PIECE or (group == len(sizes) - 1 and end > start):
            yield groups, start
            groups, start = [], end


def _features(model: Model, schema: Any, keys: list[str], file: Path) -> list[str]:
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


def _place(contents: tuple[Model, Path], piece: _Piece) -> tuple[int, int]:
    """The number of rows, and of far ones. Running it twice, as after a worker's death, does no harm."""
    import pyarrow as pa
    from pyarrow import parquet

    model, staging = contents
    for path in (piece.file, staging):
        if not path.exists():
            raise _not_shared(path)
    partial = staging / _UNFINISHED / uuid4().hex
    rows, far, writer = 0, 0, None
    try:
        for table in _batches(piece, model.layout.width):
            placed = _placed(model, table, piece, rows)
            writer = writer or parquet.ParquetWriter(partial, placed.schema)
            writer.write_table(placed)
            rows += len(placed)
            far += int(np.count_nonzero(placed["far"])) if "far" in placed.column_names else 0
    except pa.ArrowException as error:
        raise _unreadable(piece.file, error) from None
    finally:
        if writer is not None:
            writer.close()
    partial.replace(staging / piece.name)
    return rows, far


def _batches(piece: _Piece, width: int) -> Iterator[Any]:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        # Buffered and not read ahead, so that one huge row group is never in memory.
        with parquet.ParquetFile(piece.file, buffer_size=65_536, pre_buffer=False) as file:
            size = max(1, min(_ROWS_PER_BATCH, _VALUES_PER_BATCH // max(width, len(file.schema_arrow))))
            for batch in file.iter_batches(size, piece.groups, use_threads=False):
                yield pa.Table.from_batches([batch])
    except OSError as error:
        raise _unreadable(piece.file, error) from None


def _placed(model: Model, table: Any, piece: _Piece, before: int) -> Any:
    """`id`, the coordinates, the mapping's further columns, then every column that is no feature."""
    import pyarrow as pa

    features = _features(model, table.schema, list(piece.keys), piece.file)
    for name, value in piece.keys.items():
        table = table.append_column(name, pa.repeat(value, len(table)))
    try:
        with counting_rows_as(lambda row: piece.first_in_file + before + row):
            placement = model.place(table.select(features).to_pandas(ignore_metadata=True, use_threads=False))
    except (DataError, NumericalError) as error:
        message = re.sub(r"^the (new rows|data)[:,] ", "", str(error))
        raise type(error)(f"{piece.file}: {message}") from None
    others = {name: table[name] for name in table.column_names if name not in features}
    columns = {"id": others.pop("id", piece.first + before + np.arange(len(table)))}
    columns |= dict(zip(model.axes, placement.coordinates.T, strict=True)) | placement.points
    return pa.table(columns | {f"input_{name}" if name in columns else name: others[name] for name in others})


def _unreadable(file: Path, error: Exception) -> DataError:
    return DataError(f"{file} cannot be read as Parquet: {str(error).strip().splitlines()[0]}")


def _not_shared(path: Path) -> ManifoldError:
    return ManifoldError(
        f"A worker does not share {path} with this machine. Put the rows and --out on a file system that every "
        "worker has under the same path."
    )
