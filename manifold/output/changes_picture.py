"""changes.png: two maps in one frame, with the rows that moved, came and went."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from manifold.data import Array
from manifold.output.changes import MOVED, Changes
from manifold.output.colours import ABSENT, Classes, Colouring, Scale, colouring_of, plain
from manifold.output.lettering import shortened
from manifold.output.marks import INK, dot_area, draw_class_names, draw_dots, frame
from manifold.output.picture import DPI, widened
from manifold.output.scene import View, view_of

_SIZE = np.array([12.5, 9.35])  # inches
_CHANGED = ("#a9c6e8", "#4f74c4", "#2a1668")
_LINE, _NEW, _GONE, _CAPTION = "#57606a", "#12994a", "#e0531b", "#57606a"
# More would hide the map.
_LINES, _MARKS = 300, 1_000
_FARTHEST = 30  # of the lines; the others are drawn at random


def picture_of_changes(changes: Changes, same_frame: bool) -> Any:
    """A matplotlib Figure. Beside the changes is each map alone, in the same frame."""
    figure = Figure(figsize=tuple(_SIZE), dpi=DPI, facecolor="white")

    def write(text: str, left: float, bottom: float, size: float = 9, colour: str = _CAPTION) -> None:
        figure.text(left / _SIZE[0], bottom / _SIZE[1], text, size=size, color=colour, parse_math=False)

    def square(left: float, bottom: float, side: float) -> Any:
        axes = figure.add_axes(tuple(np.array([left, bottom, side, side]) / np.tile(_SIZE, 2)))
        frame(axes, view)
        return axes

    view = widened(view_of(_plane(changes)), 1.0)
    rows = slice(len(changes.first)), slice(len(changes.first), None)
    first, second = (_part(view, some) for some in rows)
    handles = _draw_changes(square(0.2, 0.65, 8), changes, first, second)
    colouring = _by_label(changes)
    colours = colouring.rgb()
    for some, bottom, heading in zip(rows, (4.8, 0.65), ("first map", "second map"), strict=True):
        axes, alone = square(8.45, bottom, 3.85), _part(view, some)
        count = len(alone.points)
        draw_dots(axes, alone, colours[some], np.full(count, dot_area(axes, count)))
        if isinstance(colouring, Classes) and colouring.names:
            draw_class_names(axes, alone, replace(colouring, codes=colouring.codes[some]))
        write(f"{heading}: {count:,} rows", 8.45, bottom + 3.91)
    figure.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0.2 / _SIZE[0], 0.58 / _SIZE[1]),
        ncols=3,
        fontsize=9,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
    )
    names = ("/".join(PurePath(map_.origin).parts[-2:]) for map_ in (changes.first, changes.second))
    write(" → ".join(shortened(name, 50) for name in names), 0.2, 9.05, 13, INK)
    notes = ["the maps already share a frame" if same_frame else "the second map is aligned to the first"]
    notes.append(f"median move {np.median(changes.moved):.1%} of the width")
    if changes.first.space == 1:
        notes.append("x1 across; height only spreads the points")
    elif len(changes.first.axes) > 2:
        notes.append("x1 across, x2 up")
    write("; ".join(notes), 0.2, 8.8)
    return figure


def _draw_changes(axes: Any, changes: Changes, first: View, second: View) -> list[Any]:
    """It returns the entries of the legend."""
    area = dot_area(axes, max(len(first.points), len(second.points)))
    before, after = _part(first, changes.in_first), _part(second, changes.in_second)
    areas = np.full(len(changes.moved), area)
    draw_dots(axes, before, np.full((len(areas), 3), 0.84), areas)
    ground = {*axes.collections, *axes.images}
    scale = Scale("", changes.neighbours_changed, 0, 1, _CHANGED)
    draw_dots(axes, after, scale.rgb(), areas)
    for artist in ground:
        artist.set_zorder(1)

    moved = np.flatnonzero(changes.moved > MOVED)
    farthest, others = np.split(moved[np.argsort(-changes.moved[moved])], [_FARTHEST])
    drawn = np.concatenate([farthest, _some(others, _LINES - _FARTHEST)])
    ends = np.clip(np.stack([before.points[drawn], after.points[drawn]], axis=1), first.low, first.high)
    alpha = float(np.clip(30 / max(len(drawn), 1), 0.25, 0.8))
    axes.add_collection(LineCollection(list(ends), colors=_LINE, linewidths=0.6, alpha=alpha, zorder=1.5))
    axes.scatter(*ends[:, 1].T, max(area, 6), scale.rgb(scale.values[drawn]), linewidths=0, zorder=3)

    dot: dict[str, Any] = {"marker": "o", "linestyle": ""}
    handles = [
        Line2D([], [], color=_CHANGED[0], label="in the second map, with the same neighbours", **dot),
        Line2D([], [], color=_CHANGED[-1], label=f"with all {changes.neighbours} changed", **dot),
        Line2D([], [], color=ABSENT, label="in the first map", **dot),
        Line2D([], [], color=_LINE, lw=0.8, label=_counted(f"moved over {MOVED:.0%}", moved, drawn)),
    ]
    for name, view, rows, marker, colour in (
        ("new", second, changes.new, "+", _NEW),
        ("gone", first, changes.gone, "x", _GONE),
    ):
        drawn = _some(rows, _MARKS)
        points = np.clip(view.points[drawn], view.low, view.high)
        size = 1.5 * max(area, dot_area(axes, 10 * len(drawn) + 1))
        axes.scatter(*points.T, size, colour, marker=marker, linewidths=0.9, zorder=4)
        label = _counted(name, rows, drawn)
        handles.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=label))
    return handles


def _plane(changes: Changes) -> Array:
    """The first map's points, then the second's. A single axis is spread upwards, a row at one height in both."""
    points = np.vstack([changes.first.points, changes.second.points])
    if changes.first.space > 1:
        return points[:, :2]
    heights = np.random.default_rng(0).random(len(points)) * changes.width / 2
    heights[len(changes.first) + changes.in_second] = heights[changes.in_first]
    return np.column_stack([points[:, 0], heights])


def _by_label(changes: Changes) -> Colouring:
    """For the rows of both maps, so that a label has one colour. A map without labels borrows the other's."""
    first, second = changes.first, changes.second
    if first.labels is None and second.labels is None:
        return plain(len(first) + len(second))
    labels = np.full(len(first) + len(second), "", object)
    before, after = labels[: len(first)], labels[len(first) :]
    if first.labels is not None:
        before[:], after[changes.in_second] = first.labels, first.labels[changes.in_first]
    if second.labels is not None:
        after[:] = second.labels
        if first.labels is None:
            before[changes.in_first] = second.labels[changes.in_second]
    try:
        values = np.where(labels == "", "nan", labels).astype(np.float64)
    except ValueError:
        values = labels
    return colouring_of("label", values)


def _part(view: View, rows: Array | slice) -> View:
    return replace(view, points=view.points[rows], outside=view.outside[rows])


def _some(rows: Array, most: int) -> Array:
    return np.random.default_rng(0).permutation(rows)[:most]


def _counted(name: str, rows: Array, drawn: Array) -> str:
    return f"{name}: {len(rows):,}" + f" ({len(drawn):,} drawn)" * (len(drawn) < len(rows))
