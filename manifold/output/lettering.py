"""Names on the map that never overlap.

They are drawn as outlines, all in one go: many times quicker than a text object each, measured exactly, and
never read as mathematics.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import IdentityTransform

from manifold.data import Array

_ASCENT, _DESCENT = 0.8, 0.22  # in units of the font size
_NUDGES = ((0, 0), (0, 0.6), (0, -0.6), (0.8, 0), (-0.8, 0), (0, 1.1), (0, -1.1))
_SIDES = (
    (0, 1), (0, -1), (1, 0), (-1, 0), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7),
    (0.9, 0.3), (-0.9, 0.3), (0.9, -0.3), (-0.9, -0.3),
)  # fmt: skip
_LEADS = (0, 6, 14, 24, 36, 50)  # points

Box = tuple[int, int, int, int]
"""Left, bottom, width and height, in pixels."""


@dataclass(frozen=True, eq=False)
class Name:
    """`size` is in points. The text is centred on `position`, or stands `gap` points beside it."""

    text: str
    position: Array
    size: float
    colour: Any
    gap: float | None = None


def shortened(text: object, length: int = 28) -> str:
    """One printable line of at most this length."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text)[: length + 1])
    return line if len(line) <= length else line[: length - 1] + "…"


class Lettering(Artist):
    """Writes names, first come first served, until they cover `share` of the axes.

    With `leaders`, names keep off all the named points, and a crowded name moves out at the end of a line.
    Names are placed when drawn, because only then is the size of the axes known. `written` then holds each
    name that found room, with its box.
    """

    zorder = 5

    def __init__(self, names: list[Name], share: float, *, leaders: bool = False) -> None:
        super().__init__()
        self._names, self._share, self._leaders = names, share, leaders
        self.written: list[tuple[Name, Box]] = []
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        scale = renderer.points_to_pixels(1.0)
        self.written = list(self._place(scale))
        outlines = [_outline(name.text, name.size * scale, *box[:2]) for name, box in self.written]
        widths = [0.8 + 0.15 * name.size for name, _ in self.written]
        layers: list[tuple[list[Any], dict[str, Any]]] = [
            (list(self._lines(scale)), {"edgecolors": "#57606a99", "linewidths": 0.4}),
            (outlines, {"edgecolors": "#ffffffe0", "linewidths": widths, "joinstyle": "round"}),
            (outlines, {"facecolors": [name.colour for name, _ in self.written], "linewidths": 0}),
        ]
        for paths, style in layers:
            if paths:
                style = {"facecolors": "none", "transform": IdentityTransform(), "snap": False} | style
                collection = PathCollection(paths, **style)
                collection.set_figure(self.figure)
                collection.draw(renderer)

    def _lines(self, scale: float) -> Iterator[Any]:
        for name, (left, bottom, width, height) in self.written if self._leaders else ():
            point = self.axes.transData.transform(name.position)
            nearest = np.clip(point, (left, bottom), (left + width, bottom + height))
            if np.hypot(*(nearest - point)) > ((name.gap or 0) + 3) * scale:
                yield Path([point, nearest])

    def _place(self, scale: float) -> Iterator[tuple[Name, Box]]:
        frame = self.axes.bbox
        origin = np.ceil(frame.min).astype(int)
        anchors = self.axes.transData.transform([name.position for name in self._names]) - origin
        obstacles = [inset.bbox.padded(14 * scale).get_points() - origin for inset in self.axes.child_axes]
        if self._leaders:
            reaches = [0.6 * (name.gap or 0) * scale for name in self._names]
            obstacles += [[at - reach, at + reach] for at, reach in zip(anchors, reaches, strict=True)]
        taken = np.zeros(np.maximum(frame.size.astype(int) - 1, 0), bool)
        for (left, bottom), (right, top) in np.maximum(obstacles, 0).astype(int):
            taken[left:right, bottom:top] = True
        room, pad = self._share * taken.size, round(2 * scale)
        for name, (x, y) in zip(self._names, anchors.tolist(), strict=True):
            width = int(name.size * scale * sum(_glyph(letter)[2] for letter in name.text)) + 1
            height = int(name.size * scale * (_ASCENT + _DESCENT)) + 1
            for across, up in self._shifts(name, width, height, scale):
                left = min(max(round(x + across - width / 2), pad), taken.shape[0] - width - pad)
                bottom = min(max(round(y + up - height / 2), 0), taken.shape[1] - height)
                if left < pad or bottom < 0:
                    break
                if not taken[left - pad : left + width + pad, bottom : bottom + height].any():
                    taken[left : left + width, bottom : bottom + height] = True
                    room -= width * height
                    yield name, (left + origin[0], bottom + origin[1], width, height)
                    break
            if room <= 0:
                return

    def _shifts(self, name: Name, width: int, height: int, scale: float) -> Iterator[tuple[float, float]]:
        """Where the centre of the name may stand, from its point, best first."""
        if name.gap is None:
            yield from ((across * height, up * height) for across, up in _NUDGES)
            return
        for lead in _LEADS if self._leaders else (0,):
            gap = (name.gap + lead) * scale
            for across, up in _SIDES:
                yield across * gap + np.sign(across) * width / 2, up * gap + np.sign(up) * height / 2


def _outline(text: str, size: float, left: float, bottom: float) -> Any:
    vertices, codes, pen = [np.empty((0, 2))], [np.empty(0, np.uint8)], 0.0
    for letter in text:
        corners, moves, advance = _glyph(letter)
        vertices.append(np.add(corners, (pen, _DESCENT)))
        codes.append(moves)
        pen += advance
    return Path(np.concatenate(vertices) * size + (left, bottom), np.concatenate(codes))


@cache
def _glyph(letter: str) -> tuple[Array, Array, float]:
    """A letter's outline and width at size 1, from the first installed font that has it."""
    usual = font_manager.findfont(font_manager.FontProperties())
    others = (entry.fname for entry in font_manager.fontManager.ttflist if "Last" not in entry.name)
    file = next((file for file in (usual, *others) if _has(file, letter)), None)
    if file is None:
        return _glyph("?")
    font = font_manager.get_font(file)
    font.set_size(100, 72)
    advance = font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100
    if letter.isspace():
        return np.empty((0, 2)), np.empty(0, np.uint8), advance
    path = TextPath((0, 0), letter, size=1, prop=font_manager.FontProperties(fname=file))
    return path.vertices, path.codes, advance


def _has(file: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(file).get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # the font was removed or damaged since matplotlib listed it
        return False
