"""What differs between two maps, as a table and as a few numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from manifold.data import Array, Arrays

MOVED = 0.05
"""The share of the map's width beyond which a row is counted, and drawn, as moved."""


@dataclass(frozen=True, eq=False)
class NamedMap:
    """Coordinates with any time-like axes last. `ids` are text, or None if the file has none."""

    origin: str
    axes: tuple[str, ...]
    points: Array
    ids: Array | None
    labels: Array | None

    def __len__(self) -> int:
        return len(self.points)

    @property
    def space(self) -> int:
        return sum(axis.startswith("x") for axis in self.axes)


@dataclass(frozen=True, eq=False)
class Changes:
    """`second` is in the frame of `first`. The rows `in_first` of one are the rows `in_second` of the other."""

    first: NamedMap
    second: NamedMap
    ids: tuple[Array, Array]
    in_first: Array
    in_second: Array
    width: float
    moved: Array
    """For each common row, as a share of `width`."""
    neighbours: int
    neighbours_changed: Array

    @property
    def new(self) -> Array:
        return np.delete(np.arange(len(self.second)), self.in_second)

    @property
    def gone(self) -> Array:
        return np.delete(np.arange(len(self.first)), self.in_first)

    def numbers(self) -> dict[str, Any]:
        return {
            "rows": {"kept": len(self.moved), "new": len(self.new), "gone": len(self.gone)},
            "width": self.width,
            "moved": {
                "median": float(np.median(self.moved)),
                "percentile_90": float(np.quantile(self.moved, 0.9)),
                "largest": float(self.moved.max()),
                "rows_over_5_percent": int((self.moved > MOVED).sum()),
            },
            "neighbours_changed": {
                "neighbours": self.neighbours,
                "mean": float(self.neighbours_changed.mean()),
                "rows_over_half": int((self.neighbours_changed > 0.5).sum()),
            },
        }

    def columns(self) -> Arrays:
        """The common rows, the most changed first; then the new ones, and those that are gone."""
        order = np.argsort(-(self.moved + self.neighbours_changed), kind="stable")
        new, gone = self.new, self.gone
        blank = np.full(len(new) + len(gone), np.nan)
        columns = {
            "id": np.concatenate([self.ids[0][self.in_first[order]], self.ids[1][new], self.ids[0][gone]]),
            "status": np.repeat(np.array(["kept", "new", "gone"], object), [len(order), len(new), len(gone)]),
            "moved": np.concatenate([self.moved[order], blank]),
            "neighbours_changed": np.concatenate([self.neighbours_changed[order], blank]),
        }
        # The row -1 is the blank that is appended to each column.
        sides = {
            "first": (self.first, np.concatenate([self.in_first[order], np.full(len(new), -1), gone])),
            "second": (self.second, np.concatenate([self.in_second[order], new, np.full(len(gone), -1)])),
        }
        for side, (map_, rows) in sides.items():
            if map_.labels is not None:
                columns[f"{side}_label"] = np.append(map_.labels, "")[rows]
        for side, (map_, rows) in sides.items():
            for axis, values in zip(map_.axes, map_.points.T, strict=True):
                columns[f"{side}_{axis}"] = np.append(values, np.nan)[rows]
        return columns
