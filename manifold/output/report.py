"""report.html: the sources in page/, joined into one file with the result inside."""

import base64
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from manifold.data import Array
from manifold.output.colours import ABSENT, Classes, Colouring, colouring_of, plain, scale_of, time_scale
from manifold.output.page_columns import carried_columns, feature_columns, text_features
from manifold.output.result import Result, axis_names
from manifold.output.scene import Scene, view_of
from manifold.output.true_neighbours import COUNT, true_neighbours
from manifold.spec.document import dump

_SHOWN_UP_TO = 200_000
_TABLE_ROWS = 100
_SCRIPTS = (
    "data.js",
    "similarity.js",
    "map.js",
    "panel.js",
    "contrast.js",
    "selection.js",
    "below.js",
    "controls.js",
)


def write_report(result: Result, folder: Path) -> None:
    """Write the page. It takes in the findings' figures, which must already be in the folder."""
    sources = files("manifold.output") / "page"
    figures = {name: _base64((folder / f"{name}.png").read_bytes()) for name in result.findings.figures}
    content = json.dumps(_content(result) | {"figures": figures}, separators=(",", ":"), allow_nan=False)
    pieces = {
        "style": (sources / "report.css").read_text("utf-8"),
        "script": "\n".join((sources / name).read_text("utf-8") for name in _SCRIPTS),
        # With no "<" left, nothing in the data can end the element that holds it.
        "content": content.replace("<", "\\u003c"),
    }
    page = re.sub(
        r"\{\{(\w+)\}\}", lambda slot: pieces[slot[1]], (sources / "report.html").read_text("utf-8")
    )
    (folder / "report.html").write_text(page, "utf-8")


def _content(result: Result) -> dict[str, Any]:
    scene, problem = Scene(result), result.outcome.problem
    shown = _shown(scene)
    neighbours = true_neighbours(result, shown)
    # Centred and scaled, so that single precision serves coordinates of any size and offset.
    centre, unit = np.median(scene.space[shown], axis=0), float(np.max(scene.view.high - scene.view.low))
    space = (scene.space[shown] - centre) / unit
    if problem.dimensions == 1:
        space = np.column_stack([space, scene.view.points[shown, 1] / unit])
    frames = [view_of(column[:, None]) for column in space.T]
    times = result.embedding[shown, problem.dimensions :]
    caption, remote = scene.caption, int((frames[0].outside | frames[1].outside).sum())
    if len(shown) < len(scene):
        caption += f"; a random {len(shown):,} are shown"
    if remote:
        caption += f"; zoom out for {remote:,} far outside the frame"
    own = result.columns
    inputs = {name: own[name] for name in list(own)[len(own) - len(result.data.carried) :]}
    carried, left_out = carried_columns(inputs | text_features(result.data), shown)
    if left_out:
        caption += f"; no room for the text of {', '.join(left_out)}"
    colourings = _colourings(scene) + [column.colouring for column in carried if column.colouring]
    positional = result.data.ids is None and len(shown) == len(scene)
    return {
        "title": scene.title,
        "caption": caption,
        "count": len(shown),
        "ids": None if positional else [str(name) for name in result.data.names[shown].tolist()],
        "named": scene.names is not None,
        "axes": axis_names(problem.dimensions, 0),
        "space": [_packed(column, "<f4") for column in space.T],
        "frames": [[float(frame.low[0]), float(frame.high[0])] for frame in frames],
        "unit": unit,
        "times": [_packed(column, "<f4") for column in times.T],
        "kernel": _kernel_table(result),
        "colourings": [_described(colouring, shown) for colouring in colourings],
        "carried": [{"title": column.name, "cells": column.cells} for column in carried],
        "features": [
            {
                "title": scale.title,
                "colours": scale.colours,
                "low": float(scale.low),
                "high": float(scale.high),
                "shades": _packed(shades, "u1"),
            }
            for scale, shades in feature_columns(result.data, scene.view.points, shown)
        ],
        "stopWords": _stop_words() if any(column.colouring is None for column in carried) else [],
        "groups": _at_places(scene.group_names, shown),
        "landmarks": _at_places(scene.landmarks, shown),
        "tables": {name: _first_rows(table) for name, table in result.findings.tables.items()},
        "centre": centre.tolist(),
        "saved": {
            name: _exact(own[name], shown)
            for name in ("label", "split", "group")
            if name in own.keys() - inputs
        },
        "measured": [name for name in result.findings.points if name != "group"],
        "absent": ABSENT,
        "emphasis": None if scene.emphasis is None else _packed(255 * scene.emphasis[shown], "u1"),
        "prominence": _packed(np.argsort(np.argsort(scene.prominence)[shown]), "<i4"),
        "placed": _packed(scene.placed[shown], "u1"),
        "links": scene.links.tolist() if len(shown) == len(scene) else [],
        "neighbours": {
            "count": COUNT,
            "meaning": neighbours.meaning,
            "of": _packed(neighbours.positions, "<i4"),
        },
        "facts": _facts(scene),
        "curves": _curves(result),
        "spec": dump(result.spec),
    }


def _at_places(names: list[tuple[str, int]], shown: Array) -> list[tuple[str, int]]:
    return [(name, int(place)) for name, row in names for place in np.flatnonzero(shown == row)]


def _first_rows(table: dict[str, Array]) -> list[list[str]]:
    rows = zip(*(column[:_TABLE_ROWS].tolist() for column in table.values()), strict=True)
    return [list(table), *(["" if cell != cell else str(cell) for cell in row] for row in rows)]


def _shown(scene: Scene) -> Array:
    """Every row, or a random sample that takes the training rows first."""
    order = np.argsort(scene.placed + np.random.default_rng(0).random(len(scene)))
    return np.sort(order[:_SHOWN_UP_TO])


def _colourings(scene: Scene) -> list[Colouring]:
    result, columns = scene.result, scene.result.columns
    found: list[Colouring] = [colouring for colouring in (scene.time, scene.labels) if colouring is not None]
    found = found or [plain(len(scene))]
    times = result.embedding[:, scene.space.shape[1] :]
    if times.shape[1] > 1:
        found += [time_scale(column[:, None], f"t{axis + 1}") for axis, column in enumerate(times.T)]
    if "split" in columns:
        found.append(colouring_of("split", columns["split"]))
    for name in result.findings.points:
        if name == "group" and scene.groups is not None:
            found += [scene.groups] * (scene.groups is not scene.labels)
            continue
        found.append((scale_of if columns[name].dtype.kind == "f" else colouring_of)(name, columns[name]))
    extras = {name: values for name, values in result.data.extras.items() if name != found[0].title}
    return found + [colouring_of(name, values) for name, values in extras.items() if values.ndim == 1]


def _described(colouring: Colouring, shown: Array) -> dict[str, Any]:
    common = {"title": colouring.title, "colours": colouring.colours}
    if isinstance(colouring, Classes):
        described = common | {"names": colouring.names, "codes": _packed(colouring.codes[shown], "u1")}
        if colouring.exact is not None:
            described["exact"] = [str(value) for value in colouring.exact[shown].tolist()]
        return described
    ends = {"low": float(colouring.low), "high": float(colouring.high)}
    return common | ends | {"values": _packed(colouring.values[shown], "<f4")}


def _exact(values: Array, shown: Array) -> dict[str, Any]:
    """A column as embedding.csv has it, for the lasso to save: its distinct cells, and each row's place among them."""
    levels, codes = np.unique(values[shown].astype(str), return_inverse=True)
    cells = ["" if level == "nan" and values.dtype.kind == "f" else level for level in levels.tolist()]
    return {"levels": cells, "codes": _packed(codes, "u1" if len(levels) < 256 else "<u4")}


def _stop_words() -> list[str]:
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    return sorted(ENGLISH_STOP_WORDS)


def _kernel_table(result: Result) -> dict[str, Any] | None:
    """log similarity at evenly spaced log s, so that the page serves any kernel without running its code."""
    kernel = result.outcome.problem.kernel
    if kernel is None:
        return None
    first, step = -24.0, 1 / 32
    with np.errstate(all="ignore"):
        table = np.log(kernel.joint(np.exp(first + step * np.arange(2_048))))
    return {
        "first": first,
        "step": step,
        "values": _packed(np.nan_to_num(table, nan=-np.inf).clip(-745, 745), "<f8"),
    }


def _facts(scene: Scene) -> list[tuple[str, str]]:
    warnings = [("warning", message) for message in scene.result.journal.warnings]
    return [*scene.facts.items(), *scene.result.findings.remarks.items(), *warnings]


def _curves(result: Result) -> list[dict[str, Any]]:
    """Each column of the history against the step, with a line for each restart."""
    curves = []
    for name in dict.fromkeys(key for row in result.history for key in row if key not in ("restart", "step")):
        lines: dict[float, list[tuple[float, float]]] = {}
        for row in result.history:
            if np.isfinite(row.get(name, np.nan)):
                lines.setdefault(row["restart"], []).append((float(row["step"]), float(row[name])))
        thinned = [[*line[: -1 : 1 + len(line) // 300], line[-1]] for line in lines.values() if len(line) > 1]
        if thinned:
            curves.append({"title": name, "lines": thinned})
    return curves


def _packed(values: Array, dtype: str) -> str:
    with np.errstate(over="ignore"):
        return _base64(np.ascontiguousarray(values, dtype).tobytes())


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode("ascii")
