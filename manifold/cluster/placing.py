"""Placing a Parquet data set of any size, a bounded batch at a time, here or on a cluster."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from manifold.cluster.connection import WorkerLost, connected
from manifold.cluster.piece_cache import PieceCache, writing
from manifold.cluster.pieces import Piece, batches_of, features_in, pieces_of, stamp_of, unreadable
from manifold.errors import DataError, ManifoldError, NumericalError, counting_rows_as
from manifold.model.model import Model
from manifold.output.files import write_record
from manifold.output.folder import RunFolder
from manifold.runtime.notices import notice
from manifold.runtime.observer import stage
from manifold.runtime.threads import chosen_threads

_RECORD = "_run.json"  # readers of Parquet folders pass over names that open with an underscore


def can_stream(model: Model) -> bool:
    """A row of features stands alone. A new node's edges may lie anywhere in the table."""
    return bool(model.header.get("kind", "features") == "features")


def place_partitioned(
    model: Model, source: Path, out: Path, scheduler: str | None, plugins: list[Path], resume: bool = False
) -> int:
    """Write the places of the rows of a Parquet file or folder to the Parquet folder `out`, and count them.

    Workers read and write the files themselves, so they must see both under the same paths.
    """
    if not can_stream(model):
        raise ManifoldError(
            f"The model was fitted on {model.header['kind']}, and only rows of features are streamed. "
            "Leave out --scheduler and --resume, and give a CSV file as --out."
        )
    source, folder = source.resolve(), RunFolder(out, _RECORD)
    if source.is_relative_to(folder.path) or folder.path.is_relative_to(source):
        raise ManifoldError(
            f"The places would be mixed with the rows of {source}. Choose an --out apart from it."
        )
    with stage("read"):
        pieces = pieces_of(source, model)
    names = [f"part-{index:06}.parquet" for index in range(len(pieces))]
    folder.require_usable([_RECORD, *names])
    if strangers := {path.name for path in folder.path.glob("*.parquet")} - folder.ours():
        raise ManifoldError(
            f"{folder.path} holds {min(strangers)}, which would be read along with the places. Choose another --out."
        )
    cache, rows = PieceCache(out, model, plugins), sum(piece.rows for piece in pieces)
    with cache.filling(), stage("place"):
        tasks = [(piece, cache.path(piece)) for piece in _remaining(pieces, cache, resume)]
        if scheduler is None:
            for task in tasks:
                _place(model, task)
        elif tasks:
            _on_cluster(model, tasks, scheduler, plugins)
        far = sum(_far_rows(piece, cache) for piece in pieces)
        with folder.replacing() as staging:
            for piece, name in zip(pieces, names, strict=True):
                cache.copy(piece, staging / name)
            write_record(staging, _RECORD, data={"origin": str(source), "rows": rows}, far=far)
    if far:
        notice(f"{far:,} of {rows:,} rows lie far from all training rows. The column `far` marks them.")
    return rows


def _remaining(pieces: list[Piece], cache: PieceCache, resume: bool) -> list[Piece]:
    found = cache.paths()
    if not resume:
        if found:
            notice(f"Starting again, although {cache.folder} holds finished pieces. --resume would use them.")
        return pieces
    if stale := found - {cache.path(piece) for piece in pieces}:
        notice(
            f"{len(stale):,} of the pieces in {cache.folder} are not used: the model, the input or the "
            "software has changed since they were placed."
        )
    remaining = [piece for piece in pieces if cache.far_rows(piece) is None]
    total, left = (sum(piece.rows for piece in some) for some in (pieces, remaining))
    notice(f"Resuming: {total - left:,} of {total:,} rows are placed already.", warn=False)
    return remaining


def _far_rows(piece: Piece, cache: PieceCache) -> int:
    """Their number, once the piece is known to be whole and current."""
    if stamp_of(piece.file) != piece.stamp:
        raise DataError(
            f"{piece.file} changed while its rows were placed. Run the command again with --resume."
        )
    far = cache.far_rows(piece)
    if far is None:
        raise _not_shared(cache.folder)
    return far


def _on_cluster(model: Model, tasks: list[tuple[Piece, Path]], scheduler: str, plugins: list[Path]) -> None:
    with connected(scheduler, plugins, chosen_threads()) as cluster:
        cluster.submit(_place, model, dict(enumerate(tasks)))
        while len(cluster):
            index, outcome = cluster.collect()
            if isinstance(outcome, WorkerLost):
                raise WorkerLost(f"{tasks[index][0].file} could not be placed: {outcome}")


def _place(model: Model, task: tuple[Piece, Path]) -> None:
    """Running it twice, as after a worker's death, does no harm."""
    import pyarrow as pa
    from pyarrow import parquet

    piece, target = task
    for path in (piece.file, target.parent):
        if not path.exists():
            raise _not_shared(path)
    rows, writer = 0, None
    with writing(target) as partial:
        try:
            for table in batches_of(piece, model.layout.width):
                placed = _placed(model, table, piece, rows)
                writer = writer or parquet.ParquetWriter(partial, placed.schema)
                writer.write_table(placed)
                rows += len(placed)
        except pa.ArrowException as error:
            raise unreadable(piece.file, error) from None
        finally:
            if writer is not None:
                writer.close()
        if rows != piece.rows:
            raise DataError(f"{piece.file} holds fewer rows than it did, or says it does. Copy it again.")


def _placed(model: Model, table: Any, piece: Piece, before: int) -> Any:
    """`id`, the coordinates, the mapping's further columns, then every column that is no feature."""
    import pyarrow as pa

    features = features_in(model, table.schema, list(piece.keys), piece.file)
    for name, value in piece.keys.items():
        table = table.append_column(name, pa.repeat(value, len(table)))
    try:
        with counting_rows_as(lambda row: piece.first_in_file + before + row):
            placement = model.place(table.select(features).to_pandas(ignore_metadata=True, use_threads=False))
    except (DataError, NumericalError) as error:
        message = re.sub(r"^the (new rows|data)[:,] ", "", str(error))
        raise type(error)(f"{piece.file}: {message}") from None
    others = {name: table[name] for name in table.column_names if name not in features}
    named = model.header["roles"].get("streamed_id")
    if named != "id" and named in others:
        columns = {"id": others[named]}
    else:
        columns = {"id": others.pop("id", piece.first + before + np.arange(len(table)))}
    columns |= dict(zip(model.axes, placement.coordinates.T, strict=True)) | placement.points
    return pa.table(columns | {f"input_{name}" if name in columns else name: others[name] for name in others})


def _not_shared(path: Path) -> ManifoldError:
    return ManifoldError(
        f"A worker does not share {path} with this machine. Put the rows and --out on a file system that every "
        "worker has under the same path."
    )
