"""What there is to show of a result, before any choice of medium."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from manifold.data import Array
from manifold.output.colours import (
    Classes,
    Colouring,
    Scale,
    colouring_of,
    named_classes,
    plain,
    scale_of,
    time_scale,
)

if TYPE_CHECKING:
    from manifold.output.result import Result

_LINKS_UP_TO = 1_500
_GROUPS_NAMED = 300
_WORTH_CROPPING = 1.35  # how much larger the rest must come out


@dataclass(frozen=True, eq=False)
class View:
    """Positions in a plane. Those `outside` are so remote that the frame from `low` to `high` leaves them out."""

    points: Array
    low: Array
    high: Array
    outside: Array


def view_of(points: Array) -> View:
    spared = max(1, len(points) // 400) if len(points) >= 5 else 0
    low, high = np.partition(points, [spared, -1 - spared], axis=0)[[spared, -1 - spared]]
    # Among few points a wide gap is common, and each point is a large part of the picture.
    reach = (high - low).max() * max(0.25, min(10, 300 / len(points))) or np.inf
    outside = ((points < low - reach) | (points > high + reach)).any(axis=1)
    # A point just beyond the last one kept belongs to the same fringe.
    low, high = points[~outside].min(axis=0), points[~outside].max(axis=0)
    outside = ((points < low - reach / 2) | (points > high + reach / 2)).any(axis=1)
    if np.ptp(points, axis=0).max() < _WORTH_CROPPING * np.ptp(points[~outside], axis=0).max():
        outside[:] = False
    low, high = points[~outside].min(axis=0), points[~outside].max(axis=0)
    margin = 0.05 * ((high - low).max() or np.abs(high).max() or 1.0)
    return View(points, low - margin, high + margin, outside)


class Scene:
    def __init__(self, result: Result) -> None:
        self.result = result

    def __len__(self) -> int:
        return len(self.result.data)

    @property
    def space(self) -> Array:
        return self.result.embedding[:, : self.result.outcome.problem.dimensions]

    @property
    def title(self) -> str:
        return self.result.data.origin.replace("\\", "/").rpartition("/")[2]

    @property
    def size(self) -> str:
        problem = self.result.outcome.problem
        axes = f"{problem.dimensions}" + (f"+{problem.time_dimensions}" if problem.time_dimensions else "")
        return f"{len(self):,} points in {axes} dimension{'s' * (axes != '1')}"

    @property
    def caption(self) -> str:
        spec, value = self.result.spec, self.result.findings.numbers.get("objective")
        if value is None:  # a map made by another tool
            return self.size
        parts = ", ".join(f"{key} {spec[key]['name']}" for key in ("kernel", "objective") if spec[key])
        return f"{self.size}; {parts} = {value:.4g}"

    @property
    def facts(self) -> dict[str, str]:
        """Why the optimiser stopped, and the numbers, each marked if it is an estimate."""
        found, state = self.result.findings, self.result.outcome.state
        facts = {"optimiser": f"{state.stopped} (step {state.step:,})"} if state.stopped else {}
        for name, number in found.numbers.items():
            error = found.estimates.get(name)
            mark = (
                "" if name not in found.estimates else " (estimate)" if error is None else f" ± {error:.2g}"
            )
            facts[name] = f"{number:.5g}{mark}"
        return facts

    @cached_property
    def view(self) -> View:
        """The first two axes. A single axis is spread upwards by time, else by class, else at random."""
        if self.space.shape[1] > 1:
            return view_of(self.space[:, :2])
        heights = np.random.default_rng(0).random(len(self))
        if self.time is not None:
            heights = self.time.values
        elif isinstance(self.labels, Classes):
            heights = 0.6 * heights - self.labels.codes
        line = view_of(self.space)
        heights = (heights - heights.min()) / (np.ptp(heights) or 1.0) * 0.5 * (line.high - line.low)
        return view_of(np.column_stack([self.space, heights]))

    @cached_property
    def time(self) -> Scale | None:
        times = self.result.embedding[:, self.space.shape[1] :]
        return time_scale(times) if times.size else None

    @cached_property
    def labels(self) -> Colouring | None:
        """The labels. Without them or a time, the groups, or the first quantity known of each row, if any."""
        data = self.result.data
        if data.labels is not None:
            return colouring_of("label", data.labels)
        if self.groups is not None and self.time is None:
            return self.groups
        known = [
            name for name, values in data.extras.items() if values.ndim == 1 and values.dtype.kind == "f"
        ]
        return scale_of(known[0], data.extras[known[0]]) if known and self.time is None else None

    @cached_property
    def groups(self) -> Classes | None:
        """The column `group` under the names in the table of groups, if a metric found more than one."""
        found = self.result.findings
        if "group" not in found.points or len(found.tables.get("groups", {}).get("name", ())) < 2:
            return None
        table = found.tables["groups"]
        return named_classes(
            "group",
            self.result.columns["group"] - 1,
            [f"{number}: {name}" for number, name in zip(table["group"], table["name"], strict=True)],
        )

    @cached_property
    def group_names(self) -> list[tuple[str, int]]:
        """The name of each of the largest groups, and a row in its midst."""
        if self.groups is None:
            return []
        groups, table = self.result.columns["group"], self.result.findings.tables["groups"]
        members = [np.flatnonzero(groups == group) for group in table["group"][:_GROUPS_NAMED]]
        return [
            (str(name), self._amid(rows))
            for name, rows in zip(table["name"], members, strict=False)
            if len(members) == 2 or 2 * len(rows) <= len(groups)  # what is left over has no place of its own
        ]

    @cached_property
    def landmarks(self) -> list[tuple[str, int]]:
        return [
            (name, self._amid(rows)) for name, rows in self.result.findings.landmarks.items() if len(rows)
        ]

    def _amid(self, rows: Array) -> int:
        points = self.view.points[rows]
        return int(rows[np.square(points - np.median(points, axis=0)).sum(axis=1).argmin()])

    @property
    def colouring(self) -> Colouring:
        return self.time or self.labels or plain(len(self))

    @cached_property
    def names(self) -> Array | None:
        """The rows' ids, unless they only count the rows."""
        ids = self.result.data.ids
        if ids is None or (ids.dtype.kind in "iu" and ids[0] in (0, 1) and (np.diff(ids) == 1).all()):
            return None
        return ids

    @cached_property
    def placed(self) -> Array:
        """Whether each row was placed by the mapping rather than fitted."""
        train = self.result.outcome.train
        placed = np.full(len(self), train is not None)
        placed[train] = False
        return placed

    @cached_property
    def _magnitudes(self) -> Array | None:
        column = self.result.findings.marker_size
        if column is None and self.time is None:
            return None
        values = self.time.values if column is None and self.time else self.result.columns[str(column)]
        return np.abs(np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0))

    @cached_property
    def emphasis(self) -> Array | None:
        """From 0 to 1, how large each point should be: by the findings' `marker_size`, or else by |time|."""
        sizes = self._magnitudes
        if sizes is None or not sizes.any():
            return sizes
        return np.minimum(sizes / np.quantile(sizes[sizes > 0], 0.998, method="higher"), 1)

    @cached_property
    def links(self) -> Array:
        """The two ends of each link of a graph that is small enough to draw."""
        data = self.result.data
        if data.is_graph and data.values.nnz <= 2 * _LINKS_UP_TO:
            ends = np.column_stack(sparse.triu(data.values + data.values.T).nonzero())
            if len(ends) <= _LINKS_UP_TO:
                return ends
        return np.empty((0, 2), np.intp)

    @cached_property
    def prominence(self) -> Array:
        """The rows in the order in which they deserve a name: the largest, the best linked, or at random."""
        data = self.result.data
        if self._magnitudes is not None:
            return np.argsort(-self._magnitudes, kind="stable")
        if data.is_graph:
            return np.argsort(-(data.values > 0).sum(axis=0), kind="stable")
        return np.random.default_rng(0).permutation(len(self))
