"""Bringing new points' distances or links into the order of the points that a model was fitted on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset, Kind, Matrix
from manifold.data.gate import admitted
from manifold.data.precision import distance_rounding
from manifold.data.refusal import entries, refuse_entry
from manifold.errors import DataError
from manifold.model.layout import Layout
from manifold.runtime.notices import notice
from manifold.spec.source import source_of


@dataclass(frozen=True)
class Links:
    """The points of a map of distances or of a graph. `layout` has a column for each."""

    kind: Kind
    layout: Layout

    def conform(self, rows: Any) -> Dataset:
        """A table with a row for each new point and a column for each old one.

        It comes from such a table, or from a graph, list of pairs or square matrix that has both by name.
        """
        if hasattr(rows, "is_directed") or self._lists_pairs(rows):
            rows = source_of({"values": rows, "kind": self.kind}, Path()).load()
        if isinstance(rows, Dataset) and rows.kind != "features":
            return self._newcomers(admitted(rows))
        data = self.layout.conform(rows)
        if hasattr(rows, "iloc"):
            data = admitted(data.replace(ids=rows.index.to_numpy()))
        return self._checked(data)

    def _lists_pairs(self, rows: Any) -> bool:
        if not hasattr(rows, "iloc") or rows.ndim != 2 or rows.shape[1] == self.layout.width:
            return False
        return rows.shape[1] <= 3 or {"source", "target"} <= {str(name).lower() for name in rows.columns}

    def _newcomers(self, data: Dataset) -> Dataset:
        if data.is_graph == (self.kind == "distances"):
            raise DataError(f"The model was fitted on {self.kind}, and {data.origin} holds {data.kind}.")
        old = {name: at for at, name in enumerate(self.layout.columns or map(str, range(self.layout.width)))}
        if len(old) < self.layout.width or len(set(data.names.tolist())) < len(data):
            raise DataError(f"The points of {data.origin} cannot be matched by name, because a name repeats.")
        homes = np.array([old.get(str(name), -1) for name in data.names.tolist()])
        known, new = np.flatnonzero(homes >= 0), np.flatnonzero(homes < 0)
        if not len(known):
            raise DataError(
                f"{data.origin} names none of the map's points, such as {next(iter(old))!r}. A new point is "
                "placed by its ties to those."
            )
        if not len(new):
            raise DataError(f"Every point of {data.origin} is in the map already, so there is none to place.")
        notice(f"{data.origin}: {len(new):,} new points, and {len(known):,} of the map's.", warn=False)
        ties = ties_of(data, new, known)
        if sparse.issparse(ties):
            values = sparse.csr_array(
                (ties.data, homes[known][ties.indices], ties.indptr), (len(new), len(old))
            )
        else:
            values = np.full((len(new), len(old)), np.nan)
            values[:, homes[known]] = ties
        return self._checked(admitted(data.subset(new).replace(values=values, kind="features", columns=None)))

    def _checked(self, data: Dataset) -> Dataset:
        values = entries(data.stored)
        if (negative := values < -distance_rounding(np.nan_to_num(values, posinf=0))).any():
            refuse_entry(data, negative, "is negative", "No distance or weight can be.")
        if self.kind != "distances":
            if not np.isfinite(values).all():
                refuse_entry(data, ~np.isfinite(values), "is missing or infinite", "Write 0 for no link.")
            return data.replace(values=sparse.csr_array(data.stored, dtype=np.float64).maximum(0))
        if sparse.issparse(data.stored):
            counts = np.diff(np.r_[0, np.cumsum(np.isfinite(values))][data.stored.indptr])
        else:
            counts = np.isfinite(data.stored).sum(axis=1)
        if not counts.all():
            raise DataError(
                f"Row {counts.argmin() + 1} of {data.origin} holds no distance to a point of the map."
            )
        return data


def ties_of(data: Dataset, rows: Array, others: Array) -> Matrix:
    """The distances or links between two sets of points, in whichever direction they are stored."""
    ahead, back = data.values[rows][:, others], data.values[others][:, rows].T
    if not sparse.issparse(ahead):
        return ahead
    if data.is_graph:
        return sparse.csr_array(ahead.maximum(back))
    pairs = np.hstack([ahead.tocoo().coords, back.tocoo().coords])
    values = np.concatenate([ahead.tocoo().data, back.tocoo().data])
    totals, times = (
        sparse.coo_array((each, tuple(pairs)), ahead.shape).tocsr() for each in (values, values * 0 + 1)
    )
    totals.data /= times.data
    return totals
