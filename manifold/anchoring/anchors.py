"""Which rows of the data an earlier map has a place for."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.data.gate import admitted, require_complete
from manifold.errors import DataError
from manifold.output.map_file import plain_ids, read_coordinates
from manifold.runtime.notices import notice
from manifold.spec.anchor import Anchor


@dataclass(frozen=True, eq=False)
class Anchors:
    """`rows`, in rising order among `count`, and their `places` in the earlier map."""

    rows: Array
    places: Array
    count: int
    strength: float

    @property
    def pins(self) -> bool:
        return self.strength == np.inf

    @property
    def are_most(self) -> bool:
        """Whether they give the map its layout, so that the other rows need only find their places in it."""
        return 2 * len(self.rows) >= self.count

    def among(self, rows: Array | None) -> "Anchors":
        """For a table of these rows alone."""
        if rows is None:
            return self
        kept = np.isin(self.rows, rows)
        if not kept.any():
            raise DataError("None of the training rows is in the anchor. Raise `train`, or remove it.")
        return Anchors(np.searchsorted(rows, self.rows[kept]), self.places[kept], len(rows), self.strength)

    def checksum(self) -> str:
        return hashlib.sha256(self.rows.astype(np.int64).tobytes() + self.places.tobytes()).hexdigest()


def anchors_of(anchor: Anchor, data: Dataset, axes: list[str]) -> Anchors:
    table = _given(anchor) if anchor.path is None else read_coordinates(anchor.path)
    places = _along(table, axes)
    if (table.ids is None) != (data.ids is None) and len(table) == len(data) and not _numbered(table, data):
        notice(
            f"The rows of {table.origin} and of {data.origin} are matched by their order, as one has no ids."
        )
        return Anchors(np.arange(len(data)), places, len(data), anchor.strength)
    earlier, present = plain_ids(table.names), plain_ids(data.names)
    for names, origin in ((earlier, table.origin), (present, data.origin)):
        if len(set(names)) < len(names):
            raise DataError(
                f"The id {Counter(names).most_common(1)[0][0]!r} occurs more than once in {origin}, so its rows "
                "cannot be matched for `anchor`. Give each row an id of its own."
            )
    homes = dict(zip(earlier, range(len(earlier)), strict=True))
    found = np.array([homes.get(name, -1) for name in present])
    rows = np.flatnonzero(found >= 0)
    if not len(rows) or (table.ids is None and data.ids is not None and not _numbered(table, data)):
        theirs = "no ids" if table.ids is None else f"ids such as {earlier[0]!r}"
        ours = "none" if data.ids is None else f"ids such as {present[0]!r}"
        raise DataError(
            f"No row of the anchor {table.origin} matches a row of {data.origin}. The anchor has {theirs}, and "
            f"the data {ours}. Give both the same ids; `data.id` (--id) names the data's column."
        )
    by_number = (
        data.ids is None and anchor.path is not None and _numbered(table, data) and len(table) != len(data)
    )
    notice(
        f"Anchored to {table.origin}: {len(rows):,} rows kept, {len(data) - len(rows):,} new, "
        f"{len(table) - len(rows):,} gone."
        + " They have no ids, so this is right only if rows came or went at the end of the table."
        * by_number,
        warn=by_number,
    )
    return Anchors(rows, places[found[rows]], len(data), anchor.strength)


def _numbered(*tables: Dataset) -> bool:
    return all(plain_ids(table.names) == list(map(str, range(len(table)))) for table in tables)


def _given(anchor: Anchor) -> Dataset:
    given = anchor.given
    if hasattr(given, "iloc") and hasattr(given, "columns"):
        given = given.set_index("id") if "id" in given and "x1" in given else given
        given = given[[name for name in given if _is_axis(str(name))]] if "x1" in given else given
        table = Dataset(given.to_numpy(), ids=given.index.to_numpy(), columns=tuple(map(str, given.columns)))
    else:
        table = Dataset(given)
    require_complete(table := admitted(table.replace(origin="the given coordinates")))
    return table


def _is_axis(name: str) -> bool:
    return re.fullmatch(r"[xt][1-9]\d*", name) is not None


def _along(table: Dataset, axes: list[str]) -> Array:
    """By name if the columns are named as a run's are, and else by position."""
    values = np.array(table.values.toarray() if sparse.issparse(table.values) else table.values)
    named = [name for name in table.columns or () if _is_axis(name)] if "x1" in (table.columns or ()) else []
    if sorted(named) == sorted(axes):
        return values[:, [(table.columns or ()).index(axis) for axis in axes]]
    if not named and values.shape[1] == len(axes):
        return values
    theirs = ", ".join((named or list(table.columns or ()))[:8])
    raise DataError(
        f"The anchor {table.origin} has {len(named) or values.shape[1]} axes{f' ({theirs})' * bool(theirs)}, and "
        f"this map has {', '.join(axes)}. Choose `dimensions` and a method that give the same axes."
    )
