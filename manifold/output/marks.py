"""The marks of a map on matplotlib axes: dots, links, thumbnails and names."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from scipy import sparse

from manifold.data import Array
from manifold.output.colours import ABSENT, Classes
from manifold.output.lettering import Lettering, Name, shortened
from manifold.output.scene import Scene, View

INK = "#24292f"
RULE = "#d0d4d9"
HOLLOW_UP_TO = 3_000
_FULL_WIDTH = 8.0  # inches; sizes are chosen for axes this wide, and shrink with them
_DOTS_UP_TO = 30_000
_ALL_NAMED_UP_TO = 300
_NAMES_TRIED = 1_200


def draw_scene(axes: Any, scene: Scene) -> None:
    view, colours = scene.view, scene.colouring.rgb()
    frame(axes, view)
    if len(scene.links):
        ends = np.clip(view.points, view.low, view.high)[scene.links]
        axes.add_collection(LineCollection(ends, colors="#aab0b8", linewidths=0.5, alpha=0.55, zorder=1))
    # Thumbnails would hide what the size of the dots shows.
    pictured = scene.result.data.image_shape is not None and scene.emphasis is None
    # On small axes they would hide whole clusters.
    pictured &= _zoom(axes) >= 0.5 or scene.labels is None
    named = scene.names is not None and not pictured
    areas = np.full(len(scene), dot_area(axes, len(scene)))
    dots = colours
    if scene.result.findings.marker_size is not None and scene.emphasis is not None:
        areas = 0.5 * areas + scene.emphasis * (4 * areas + 40 * _zoom(axes) ** 2)
    elif named and scene.time is not None and len(scene) > _ALL_NAMED_UP_TO:
        areas, dots = 0.7 * areas, 0.5 + 0.5 * colours  # a pale ground for the names
    elif scene.emphasis is not None:
        areas = areas * (0.35 + 1.3 * scene.emphasis**2)
    draw_dots(axes, view, dots, areas, scene.placed if len(scene) <= HOLLOW_UP_TO else None)
    if pictured:
        _thumbnails(axes, scene, colours)
    elif named and (scene.emphasis is not None or scene.labels is None or len(scene) <= _ALL_NAMED_UP_TO):
        _row_names(axes, scene, colours, areas)
    elif isinstance(scene.colouring, Classes) and len(scene) > _ALL_NAMED_UP_TO:
        draw_class_names(axes, view, scene.colouring)


def frame(axes: Any, view: View) -> None:
    """Equal scales and no ticks, since only distances mean anything."""
    axes.set(xlim=(view.low[0], view.high[0]), ylim=(view.low[1], view.high[1]), xticks=[], yticks=[])
    axes.set_aspect("equal")
    axes.spines[:].set_color(RULE)


def dot_area(axes: Any, count: int) -> float:
    return max(0.8, float(np.clip(900 / count**0.6, 1, 60)) * _zoom(axes) ** 1.5)


def draw_dots(axes: Any, view: View, colours: Array, areas: Array, hollow: Array | None = None) -> None:
    """Dots in random order, so that no class hides another. Remote points become diamonds on the frame."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(~view.outside))
    if len(rows) > _DOTS_UP_TO:
        _density(axes, view, view.points[rows], colours[rows])
        rows = rows[areas[rows] > 3 * areas.min()]
        rows = rows[np.argsort(areas[rows], kind="stable")[-_DOTS_UP_TO // 10 :]]
    style = {"alpha": 0.85, "zorder": 2}
    if hollow is not None and hollow.any():
        rings, rows = rows[hollow[rows]], rows[~hollow[rows]]
        axes.scatter(
            *view.points[rings].T, areas[rings], facecolors="none", edgecolors=colours[rings], lw=0.7, **style
        )
    axes.scatter(*view.points[rows].T, areas[rows], colours[rows], linewidths=0, **style)
    if view.outside.any():
        edge = np.clip(view.points[view.outside], view.low, view.high)
        axes.scatter(*edge.T, 30, colours[view.outside], marker="D", edgecolors=INK, clip_on=False, zorder=6)


def _zoom(axes: Any) -> float:
    inches = axes.get_position(original=True).size * axes.figure.get_size_inches()
    return min(1.0, float(inches.max()) / _FULL_WIDTH)


def _density(axes: Any, view: View, points: Array, colours: Array) -> None:
    """Each pixel takes the mean colour of its points, and is the more opaque the more there are."""
    pixels = _zoom(axes) * np.clip(2.2 * np.sqrt(len(points)), 600, 1_200)
    cells, shape = _cells(view, points, pixels)
    counts = np.bincount(cells, minlength=shape[0] * shape[1])
    image = np.empty((len(counts), 4), np.float32)
    for channel in range(3):
        image[:, channel] = np.bincount(cells, colours[:, channel], len(counts)) / np.maximum(counts, 1)
    crowded = np.log1p(np.quantile(counts[counts > 0], 0.9))
    image[:, 3] = np.minimum(np.log1p(counts) / crowded, 1) ** 0.7
    _overlay(axes, view, (255 * image).astype(np.uint8).reshape(*shape, 4), zorder=2)


def _cells(view: View, points: Array, across: float) -> tuple[Array, tuple[int, int]]:
    """Each point's position in a grid over the view, and the grid's rows and columns."""
    extent = view.high - view.low
    counts = np.ceil(extent / extent.max() * across).astype(int)
    column, row = np.clip((points - view.low) / extent * counts, 0, counts - 1).astype(np.intp).T
    return row * counts[0] + column, (counts[1], counts[0])


def _overlay(axes: Any, view: View, image: Array, zorder: int) -> None:
    extent = view.low[0], view.high[0], view.low[1], view.high[1]
    axes.imshow(image, extent=extent, origin="lower", interpolation="antialiased", zorder=zorder)


def _thumbnails(axes: Any, scene: Scene, colours: Array) -> None:
    """As many rows as fit without touching, fewer among many points, each framed in its colour."""
    view, data = scene.view, scene.result.data
    side, pixels = 48 if len(scene) <= 1_000 else 36, 1_200 * max(0.5, _zoom(axes))
    cells, shape = _cells(view, view.points, pixels)
    if min(shape) < side:
        return
    spacing = side + 2 if len(scene) <= 1_000 else round(1.6 * side)
    canvas, crowded = np.zeros((*shape, 4)), np.zeros(shape, bool)
    for row in scene.prominence[~view.outside[scene.prominence]][:5_000].tolist():
        y, x = np.clip(np.subtract(divmod(cells[row], shape[1]), side // 2), 0, np.subtract(shape, side))
        if not crowded[y, x]:
            crowded[max(0, y - spacing) : y + spacing, max(0, x - spacing) : x + spacing] = True
            values = data.stored[[row]].toarray() if sparse.issparse(data.stored) else data.stored[row]
            tile = canvas[y : y + side, x : x + side]
            tile[:] = (*colours[row], 1)
            tile[2:-2, 2:-2, :3] = _tile(values.reshape(data.image_shape or ()), side - 4)[::-1]
    _overlay(axes, view, (255 * canvas).astype(np.uint8), zorder=3)


def _tile(image: Array, side: int) -> Array:
    """An image as side × side colours at full contrast, in its own proportions."""
    from PIL import Image, ImageOps

    image = np.nan_to_num(np.atleast_3d(image))
    image = image[..., :3] if image.shape[2] >= 3 else image[..., 0]
    levels = (255 * (image - image.min()) / (np.ptp(image) or 1.0)).astype(np.uint8)
    return np.asarray(ImageOps.pad(Image.fromarray(levels).convert("RGB"), (side, side))) / 255


def _row_names(axes: Any, scene: Scene, colours: Array, areas: Array) -> None:
    assert scene.names is not None
    few, view = len(scene) <= _ALL_NAMED_UP_TO, scene.view
    rows = scene.prominence[:_NAMES_TRIED]
    smallest = 7.0 if few else 5.5
    sizes = np.full(len(rows), smallest + 1.5)
    if scene.time is not None:
        times = np.abs(scene.time.values)
        sizes = smallest + ((14 if few else 19) - smallest) * (times[rows] / (times.max() or 1.0)) ** 2.5
    sizes = np.maximum(sizes * _zoom(axes) ** 0.6, 4.5)
    names = [
        Name(
            shortened(scene.names[row]),
            np.clip(view.points[row], view.low, view.high),
            size,
            INK if scene.time is None else 0.85 * colours[row],
            np.sqrt(areas[row]) / 2 + 0.5 if few or scene.time is None else None,
        )
        for row, size in zip(rows, sizes, strict=True)
    ]
    axes.add_artist(Lettering(names, 0.3 if few else 0.09 if scene.time is None else 0.2, leaders=few))


def draw_class_names(axes: Any, view: View, classes: Classes) -> None:
    """Each class is named where it is thickest, if it is the majority there."""
    cells, _ = _cells(view, view.points, 16)
    everyone, names = np.bincount(cells), []
    size = (14 if max(map(len, classes.names), default=0) < 4 else 10) * _zoom(axes) ** 0.6
    for code, text in enumerate(classes.names):
        members = (classes.codes == code) & ~view.outside
        counts = np.bincount(cells[members], minlength=len(everyone))
        counts[2 * counts <= everyone] = 0
        if counts.max() >= max(3, members.sum() / 25) and classes.colours[code] != ABSENT:
            centre = np.median(view.points[members & (cells == counts.argmax())], axis=0)
            names.append(Name(shortened(text), centre, size, INK))
    if names:
        axes.add_artist(Lettering(names, 0.2))
