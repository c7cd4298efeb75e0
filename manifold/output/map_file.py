"""Reading a finished map from a file, and putting its rows in the data's order."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.data.gate import admitted, require_complete
from manifold.errors import DataError
from manifold.runtime.notices import notice
from manifold.spec.source import source_of

_AXIS = re.compile(r"[xt][1-9]\d*")
_GUARDED = {f"'{sign}" for sign in "-=+@\t\r"}


@dataclass(frozen=True, eq=False)
class ForeignMap:
    """Coordinates in the data's row order, with any time-like columns last."""

    coordinates: Array
    time_dimensions: int
    labels: Array | None
    train: Array | None


def read_coordinates(path: Path) -> Dataset:
    """From a run's folder, its embedding.csv, or any file of coordinates that a reader knows."""
    path = path / "embedding.csv" if path.is_dir() else path
    if not path.is_file():
        raise DataError(f"The map {path} does not exist. Check the path.")
    table = admitted(_read_ours(path) if _is_ours(path) else source_of(path, Path()).load())
    if table.kind != "features":
        raise DataError(f"The map {path} holds {table.kind}, not coordinates. Check the order of the files.")
    require_complete(table)
    return table


def read_map(path: Path, data: Dataset) -> ForeignMap:
    table = read_coordinates(path)
    table = table.subset(_positions(table, data))
    values = table.values.toarray() if sparse.issparse(table.values) else table.values
    names = table.columns or ()
    is_time = np.zeros(values.shape[1], bool)
    if "x1" in names and all(_AXIS.fullmatch(name) for name in names):
        is_time = np.array([name.startswith("t") for name in names])
    if data.kind == "features" and values.shape[1] > max(3, data.stored.shape[1]):
        notice(f"The map {path} has more columns than {data.origin}. The data comes first, and then the map.")
    train = np.flatnonzero(table.extras["split"] == "train") if "split" in table.extras else None
    return ForeignMap(
        values[:, np.argsort(is_time, kind="stable")],
        int(is_time.sum()),
        table.labels,
        train if train is not None and 0 < len(train) < len(data) else None,
    )


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return re.match(rb"(\xef\xbb\xbf)?id,x1[,\r\n]", file.read(16)) is not None


def _read_ours(path: Path) -> Dataset:
    """A general reader would take the per-point values for further coordinates."""
    try:
        frame = _frame_of(path)
        axes = tuple(name for name in frame if _AXIS.fullmatch(name))
        values = frame[list(axes)].replace("", "nan").to_numpy().astype(np.float64)
    except ValueError as error:
        raise DataError(f"{path} is not a table of ids and coordinates: {str(error).strip()}.") from None
    notice(f"{path}: the coordinates are {', '.join(axes)}.", warn=False)
    return Dataset(
        values,
        ids=frame["id"].to_numpy(),
        labels=frame["label"].to_numpy() if "label" in frame else None,
        columns=axes,
        extras={"split": frame["split"].to_numpy()} if "split" in frame else {},
        origin=str(path),
    )


def _frame_of(path: Path) -> Any:
    """Arrow is several times as fast. pandas forgives more in a file that was edited, such as a short line."""
    import pandas as pd
    import pyarrow as pa
    from pyarrow import csv

    names = pd.read_csv(path, nrows=0, index_col=False).columns
    types = {name: pa.string() for name in ("id", "label", "split") if name in names}
    types |= {name: pa.float64() for name in names if _AXIS.fullmatch(name)}
    wanted = csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[""])
    try:
        serial, quoted = csv.ReadOptions(use_threads=False), csv.ParseOptions(newlines_in_values=True)
        return csv.read_csv(path, serial, quoted, wanted).to_pandas()
    except pa.ArrowException:
        return pd.read_csv(path, dtype=str, keep_default_na=False, index_col=False)


def _positions(table: Dataset, data: Dataset) -> Array:
    """For each row of the data, its row in the map: by id where both have ids, and otherwise by order."""
    wanted, given = plain_ids(data.names), plain_ids(table.names)
    places = {name: place for place, name in enumerate(given)}
    if wanted == given:
        return np.arange(len(data))
    if len(table) != len(data):
        raise DataError(
            f"{table.origin} has {len(table):,} rows and {data.origin} has {len(data):,}. "
            "The map needs one row for each row of the data."
        )
    if table.ids is not None and places.keys() == set(wanted) and len(places) == len(data):
        return np.array([places[name] for name in wanted])
    numbered = [[str(row + first) for row in range(len(data))] for first in (0, 1)]
    if data.ids is None and sorted(given) == sorted(numbered[1]):
        return np.array([places[name] for name in numbered[1]])
    if data.ids is None or given in numbered:
        unnamed = data.origin if data.ids is None else table.origin
        notice(f"The rows were matched by their order, because those of {unnamed} have no names.")
        return np.arange(len(data))
    missing = next((name for name in wanted if name not in places), None)
    fault = "repeats ids" if missing is None else f"has no row with the id {missing!r}"
    raise DataError(
        f"{table.origin} {fault}, so it cannot be matched with {data.origin}. Give both the same ids, or remove "
        "the map's id column to match rows by order."
    )


def plain_ids(names: Array) -> list[str]:
    """As text, without the apostrophe that keeps a spreadsheet from running an id."""
    return [name[1:] if name[:2] in _GUARDED else name for name in map(str, names.tolist())]
