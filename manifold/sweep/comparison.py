"""comparison.png: a sweep's maps side by side."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from manifold.output.picture import DPI, draw_map, save
from manifold.output.result import Result

if TYPE_CHECKING:
    from manifold.sweep.result import Cell, Sweep

THUMBNAIL = "thumbnail.png"
MOST_SHOWN = 144
_SIDE, _GAP, _LINE = 3.0, 0.12, 0.16  # inches
_WIDEST = 2_800  # pixels
_LETTERS_ACROSS = 46


def draw_thumbnail(result: Result, folder: Path) -> None:
    """Drawn with the cell, since its result is gone by the time that the last cell ends."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_SIDE, _SIDE), dpi=DPI, facecolor="white")
    draw_map(figure.add_axes((0.01, 0.01, 0.98, 0.98)), result)
    save(figure, folder / THUMBNAIL)


def draw_comparison(sweep: Sweep, across: int, folder: Path) -> None:
    """Lay out the cells' thumbnails, `across` to a row if that makes a fair shape."""
    from matplotlib.figure import Figure
    from PIL import Image

    from manifold.output.marks import INK

    cells = sweep.cells[:MOST_SHOWN]
    if across > 8 or len(cells) > 12 * across or (across == 1 and len(cells) > 1):
        across = math.ceil(math.sqrt(len(cells)))
    captions = [_caption(cell) for cell in cells]
    heading = _LINE * max(map(len, captions)) + _GAP
    width, height = across * (_SIDE + _GAP) + _GAP, math.ceil(len(cells) / across) * (_SIDE + heading) + 0.3
    figure = Figure(figsize=(width, height), facecolor="white")
    for index, (cell, caption) in enumerate(zip(cells, captions, strict=True)):
        row, column = divmod(index, across)
        left, bottom = _GAP + column * (_SIDE + _GAP), height - (row + 1) * (_SIDE + heading)
        axes = figure.add_axes((left / width, bottom / height, _SIDE / width, _SIDE / height))
        axes.set_axis_off()
        axes.text(
            0.01,
            1.01,
            "\n".join(caption),
            size=8.5,
            color=INK,
            va="bottom",
            parse_math=False,
            transform=axes.transAxes,
        )
        if cell.error is None:
            with Image.open(folder / cell.name / THUMBNAIL) as image:
                axes.imshow(image.convert("RGB"), interpolation="antialiased")
        else:
            axes.text(0.5, 0.5, "failed: see comparison.csv", size=10, color="#b0081f", ha="center")
    if len(cells) < len(sweep.cells):
        figure.text(_GAP / width, 0.1 / height, f"The first {len(cells)} of {len(sweep.cells):,} cells.")
    save(figure, folder / "comparison.png", min(DPI, _WIDEST / width))


def _caption(cell: Cell) -> list[str]:
    from manifold.output.lettering import shortened
    from manifold.sweep.axes import text_of

    lines = [shortened(f"{key}: {text_of(value)}", _LETTERS_ACROSS) for key, value in cell.settings.items()]
    return [*lines, "" if cell.error else f"objective = {cell.metrics['objective']:.4g}"]
