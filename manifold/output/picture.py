"""embedding.png, and the figures that the parts offer."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from manifold.data import Array
from manifold.output.colours import Classes, Colouring, Scale
from manifold.output.scene import Scene, View, view_of

if TYPE_CHECKING:
    from manifold.output.result import Result

DPI = 150
# Lengths in inches.
_MAP, _PANEL, _MARGIN, _HEADER, _FOOTER = 8.0, 2.45, 0.2, 0.65, 0.35

Panel = tuple[str, View, Array]


def draw_map(axes: Any, result: Result) -> None:
    """Draw the map alone, without title or legend, to fill square matplotlib axes of any size."""
    from manifold.output.marks import draw_scene

    scene = Scene(result)
    scene.view = widened(scene.view, 1.0)
    draw_scene(axes, scene)


def draw_pictures(result: Result, folder: Path) -> None:
    from matplotlib.figure import Figure

    save(picture_of(result), folder / "embedding.png")
    for name, draw in result.findings.figures.items():
        figure = Figure(layout="constrained")
        draw(figure)
        save(figure, folder / f"{name}.png")


def save(figure: Any, path: Path | IO[bytes], dpi: float = DPI) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(path, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})


def picture_of(result: Result) -> Any:
    """The map with its title, further panels and legend, as a matplotlib Figure."""
    from matplotlib.figure import Figure

    from manifold.output.lettering import shortened
    from manifold.output.marks import INK, dot_area, draw_dots, draw_scene, frame

    scene = Scene(result)
    panels = _panels(scene)
    extent = scene.view.high - scene.view.low
    height = max(np.clip(_MAP * extent[1] / extent[0], 4.5, _MAP), len(panels) * (_PANEL + 0.3) - 0.25)
    key_left = _MAP + 2 * _MARGIN + (_PANEL + _MARGIN if panels else 0)
    size = np.array([key_left + _key_width(scene.labels), height + _HEADER + _FOOTER])
    figure = Figure(figsize=size, dpi=DPI, facecolor="white")

    def add_axes(left: float, top: float, width: float, depth: float) -> Any:
        return figure.add_axes(
            np.array([left, _FOOTER + height - top - depth, width, depth]) / np.tile(size, 2)
        )

    def write(text: str, left: float, bottom: float, **style: Any) -> None:
        figure.text(left / size[0], bottom / size[1], text, parse_math=False, **{"color": "#57606a"} | style)

    scene.view = widened(scene.view, _MAP / height)
    axes = add_axes(_MARGIN, 0, _MAP, height)
    draw_scene(axes, scene)
    if scene.time is not None:
        _time_histogram(axes, scene.view, scene.time, height)
    for index, (heading, view, colours) in enumerate(panels):
        top = index * (_PANEL + 0.3)
        axes, view = add_axes(_MAP + 2 * _MARGIN, top, _PANEL, _PANEL), widened(view, 1.0)
        frame(axes, view)
        draw_dots(axes, view, colours, np.full(len(colours), dot_area(axes, len(colours))))
        write(heading, _MAP + 2 * _MARGIN, _FOOTER + height - top + 0.06, size=9)
    if isinstance(scene.labels, Classes):
        _legend(figure, scene.labels, (key_left / size[0], 1 - _HEADER / size[1]), height)
    elif scene.labels is not None:
        _colour_bar(add_axes(key_left, 0, 0.16, 3), scene.labels)
    write(shortened(scene.title, 70), _MARGIN, size[1] - 0.3, size=13, color=INK)
    write(scene.caption, _MARGIN, size[1] - 0.53, size=9)
    write(_footnote(scene), _MARGIN, 0.13, size=8)
    return figure


def widened(view: View, ratio: float) -> View:
    """The view, grown about its centre to this ratio of width to height."""
    width, height = view.high - view.low
    half = np.array([ratio, 1]) * max(width / ratio, height) / 2
    centre = (view.low + view.high) / 2
    return replace(view, low=centre - half, high=centre + half)


def _panels(scene: Scene) -> list[Panel]:
    """Up to three small maps of what the large one cannot show."""
    panels: list[Panel] = []
    view, colours = scene.view, scene.colouring.rgb()
    if scene.time is not None and scene.labels is not None:
        panels.append(("by label", view, scene.labels.rgb()))
    if scene.placed.any():
        fitted = ~scene.placed
        part = replace(view, points=view.points[fitted], outside=view.outside[fitted])
        panels.append((f"the {fitted.sum():,} training rows", part, colours[fitted]))
    for across, up in ((0, 2), (1, 2)) if scene.space.shape[1] == 3 else ((0, 2), (1, 2), (2, 3)):
        if up < scene.space.shape[1]:
            panels.append(
                (f"x{across + 1} across, x{up + 1} up", view_of(scene.space[:, [across, up]]), colours)
            )
    return panels[:3]


def _footnote(scene: Scene) -> str:
    from manifold.output.marks import HOLLOW_UP_TO

    notes, remote = [], int(scene.view.outside.sum())
    if scene.space.shape[1] == 1:
        notes.append(f"x1 across; height {'is time' if scene.time else 'only spreads the points'}")
    elif scene.space.shape[1] > 2:
        notes.append("x1 across, x2 up")
    if scene.time is not None:
        notes.append(f"colour: {scene.time.title}")
    if scene.emphasis is not None:
        notes.append(f"size: {scene.result.findings.marker_size or '|time|'}")
    if scene.placed.any() and len(scene) <= HOLLOW_UP_TO:
        notes.append("rings: test rows")
    if remote:
        notes.append(f"◆ {remote:,} point{'s' * (remote > 1)} far outside the frame")
    return "     ".join(notes)


def _time_histogram(axes: Any, view: View, time: Scale, height: float) -> None:
    """In the emptiest corner. Its bars have the colours of their times, so it is also the legend."""
    size = np.array([1.6 / _MAP, 0.75 / height])
    margin = np.array([0.15 / _MAP, 0.28 / height])
    corners = [np.where(far, 1 - size - margin, margin) for far in ((0, 0), (1, 0), (0, 1), (1, 1))]
    shares = (view.points - view.low) / (view.high - view.low)
    corner = min(
        corners, key=lambda low: (np.abs(shares - low - size / 2) < size / 2 + margin).all(axis=1).sum()
    )
    inset = axes.inset_axes([*corner, *size], facecolor=(1, 1, 1, 0.8), yticks=[], zorder=6)
    reach = float(np.abs(time.values).max()) or 1.0
    counts, edges = np.histogram(time.values, 31, (-reach if time.low else 0, reach))
    centres = (edges[1:] + edges[:-1]) / 2
    # The floor keeps the lone hubs in the tails visible.
    heights = np.where(counts > 0, np.maximum(counts / counts.max(), 0.04), 0)
    inset.vlines(centres, 0, heights, colors=time.rgb(centres), linewidths=3)
    mark = float(f"{0.7 * reach:.1g}")
    inset.set(xlim=edges[[0, -1]], ylim=(0, 1.05), xticks=[-mark, 0, mark] if time.low else [0, mark])
    inset.tick_params(labelsize=7, length=2, pad=1.5, colors="#57606a")
    inset.text(1, 1, time.title, size=8, color="#57606a", ha="right", va="top", transform=inset.transAxes)
    inset.spines[["left", "right", "top"]].set_visible(False)
    inset.spines["bottom"].set_color("#57606a")


def _key_width(labels: Colouring | None) -> float:
    if isinstance(labels, Classes):
        return 0.55 + 0.085 * min(28, max(map(len, labels.names)))
    return 0.0 if labels is None else 0.95


def _legend(figure: Any, classes: Classes, corner: tuple[float, float], height: float) -> None:
    from matplotlib.lines import Line2D

    from manifold.output.lettering import shortened

    legend = figure.legend(
        [Line2D([], [], marker="o", linestyle="", color=colour) for colour in classes.colours],
        [""] * len(classes.names),
        loc="upper left",
        bbox_to_anchor=corner,
        fontsize=min(9, 72 * height / (1.65 * len(classes.names))),
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        handlelength=1,
    )
    # Set afterwards, because a legend leaves out names that start with an underscore.
    for text, name in zip(legend.get_texts(), classes.names, strict=True):
        text.set(text=shortened(name), parse_math=False)


def _colour_bar(axes: Any, scale: Scale) -> None:
    strip = scale.rgb(np.linspace(scale.low, scale.high, 128))[:, None]
    axes.imshow(strip, extent=(0, 1, scale.low, scale.high), origin="lower", aspect="auto")
    axes.set_xticks([])
    axes.tick_params(left=False, labelleft=False, right=True, labelright=True, labelsize=8)
    axes.set_title(scale.title, size=9, loc="left", color="#57606a")
    axes.spines[:].set_visible(False)
