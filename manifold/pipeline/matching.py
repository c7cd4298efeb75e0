"""Reading two maps, and finding the rows that they have in common."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.data.gate import admitted, require_complete
from manifold.errors import DataError
from manifold.output.changes import NamedMap
from manifold.output.map_file import plain_ids, read_coordinates
from manifold.output.result import axis_names
from manifold.runtime.notices import notice

_AXIS = re.compile(r"[xt][1-9]\d*")


def read_named_map(path: Path) -> NamedMap:
    """If a column is called x1, those named like it are the axes. Otherwise every feature is one of space."""
    table = _read_streamed(path) if (path / "_run.json").is_file() else read_coordinates(path)
    values = table.values.toarray() if sparse.issparse(table.values) else table.values
    names = table.columns or ()
    if "x1" in names:
        axes = sorted(filter(_AXIS.fullmatch, names), key=lambda name: (name[0] == "t", int(name[1:])))
        used = [names.index(axis) for axis in axes]
    else:
        used = [at for at in range(values.shape[1]) if not names or names[at] not in table.categories]
        axes = axis_names(len(used), 0)
    if not used or (names and any(names[at] in table.categories for at in used)):
        raise DataError(f"The map {path} has text where its coordinates should be. Check the file.")
    ids = None if table.ids is None else np.array(plain_ids(table.ids), object)
    labels = None if table.labels is None else np.array(plain_ids(table.labels), object)
    return NamedMap(str(path), tuple(axes), values[:, used], ids, labels)


def _read_streamed(folder: Path) -> Dataset:
    """The Parquet that `transform` wrote, without the input's columns that it carries."""
    import pyarrow as pa
    from pyarrow import dataset

    try:
        files = dataset.dataset(folder)
        axes = tuple(filter(_AXIS.fullmatch, files.schema.names))
        naming = ["id", "label"] if "label" in files.schema.names else ["id"]
        frame = files.to_table(columns=[*naming, *axes]).to_pandas()
    except pa.ArrowException as error:
        raise DataError(f"{folder} cannot be read as Parquet: {str(error).strip().splitlines()[0]}") from None
    ids, labels = (frame[name].to_numpy() if name in frame else None for name in ("id", "label"))
    values = frame[list(axes)].to_numpy()
    table = admitted(Dataset(values, ids=ids, labels=labels, columns=axes, origin=str(folder)))
    require_complete(table)
    return table


def require_same_axes(first: NamedMap, second: NamedMap) -> None:
    if first.axes != second.axes:
        one, other = (
            ", ".join(map_.axes) if len(map_.axes) <= 6 else f"x1 and {len(map_.axes) - 1:,} more"
            for map_ in (first, second)
        )
        raise DataError(
            f"{first.origin} has the axes {one}, and {second.origin} has {other}. Only maps with the same axes "
            "can be compared. To judge each against its data, use `manifold evaluate`."
        )


def ids_of(first: NamedMap, second: NamedMap) -> tuple[Array, Array]:
    """A map without ids takes those of the other, row by row."""
    for map_ in (first, second):
        _require_distinct(map_)
    if first.ids is not None and second.ids is not None:
        if _count_rows(first.ids) and _count_rows(second.ids) and first.ids[-1] != second.ids[-1]:
            notice(
                "The ids of both maps only count their rows, and not alike. They match the right rows only if rows "
                "were added or removed at the end. Otherwise make the maps with a column of names (--id)."
            )
        return first.ids, second.ids
    unnamed, other = (first, second) if first.ids is None else (second, first)
    if len(first) != len(second):
        raise DataError(
            f"{unnamed.origin} has {len(unnamed):,} rows and no ids, and {other.origin} has {len(other):,} rows, so "
            "they cannot be matched. Give both a column `id`."
        )
    notice(f"The rows were matched by their order, because those of {unnamed.origin} have no names.")
    ids = np.arange(len(first)).astype(str).astype(object) if other.ids is None else other.ids
    return ids, ids


def common_rows(first: NamedMap, second: NamedMap, ids: tuple[Array, Array]) -> tuple[Array, Array]:
    """Their positions in each map, in the order of the first."""
    found = pd.Index(ids[1], dtype=object).get_indexer(pd.Index(ids[0], dtype=object))
    in_first = np.flatnonzero(found >= 0)
    in_second, fewest = found[in_first], max(3, first.space + 1)
    shared = (
        f"{first.origin} and {second.origin} have {len(in_first):,} id{'s' * (len(in_first) != 1)} in common"
    )
    if len(in_first) < fewest:
        raise DataError(
            f"{shared}, and aligning them takes {fewest}. Their first ids are {ids[0][0]!r} and {ids[1][0]!r}. "
            "Make both maps with the same column of names (--id)."
        )
    if 2 * len(in_first) < min(len(first), len(second)):
        notice(f"{shared}, under half of either. Check that they name their rows alike.")
    if first.labels is not None and second.labels is not None:
        differing = int((first.labels[in_first] != second.labels[in_second]).sum())
        if 2 * differing > len(in_first):
            notice(
                f"{shared}, and {differing:,} of those differ in their label. Check that they are the same rows."
            )
    return in_first, in_second


def _require_distinct(map_: NamedMap) -> None:
    if map_.ids is not None and (repeats := pd.Index(map_.ids, dtype=object).duplicated()).any():
        name = map_.ids[repeats.argmax()]
        one, other = np.flatnonzero(map_.ids == name)[:2] + 1
        raise DataError(
            f"{map_.origin} has the id {name!r} in rows {one:,} and {other:,}, so its rows cannot be matched. "
            "Give each row an id of its own."
        )


def _count_rows(ids: Array) -> bool:
    return ids[0] in ("0", "1") and all(name == str(row) for row, name in enumerate(ids, int(ids[0])))
