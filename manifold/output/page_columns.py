"""The input's own columns, as far as the report has room for them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.output.colours import Colouring, Scale, colouring_of, scale_of

_CHARACTERS = 30_000_000
_NAMED_VALUES = 8_000_000
_UNNAMED_VALUES = 4_000_000  # the axes of a text vector say little, and there are many
_SAMPLE = 5_000
_GRID = 12
SHADES = 254
"""A feature is stored in this many steps; the next number marks a gap."""


@dataclass(frozen=True, eq=False)
class Carried:
    name: str
    cells: list[str]
    colouring: Colouring | None
    """None for text that hardly repeats."""


def carried_columns(columns: dict[str, Array], shown: Array) -> tuple[list[Carried], list[str]]:
    """Those that fit, and the names of the rest."""
    kept, left_out, room = [], [], _CHARACTERS
    for name, values in columns.items():
        cells = ["" if cell is None or cell != cell else str(cell) for cell in values[shown].tolist()]
        if (size := sum(map(len, cells))) > room:
            left_out.append(name)
            continue
        room -= size
        is_number = values.dtype.kind in "iuf" and np.isfinite(values).any()
        kept.append(
            Carried(
                name,
                cells,
                colouring_of(name, values) if is_number or len(set(cells)) <= len(cells) / 2 else None,
            )
        )
    return kept, left_out


def feature_columns(data: Dataset, points: Array, shown: Array) -> list[tuple[Scale, Array]]:
    """Each numeric feature's scale and shades. If not all fit, those that follow the map most closely."""
    if data.kind != "features":
        return []
    values, width = data.stored, data.stored.shape[1]
    names = data.columns or tuple(f"column {column + 1}" for column in range(width))
    chosen = np.flatnonzero([name not in data.categories for name in names])
    room = (_NAMED_VALUES if data.columns else _UNNAMED_VALUES) // len(shown)
    if len(chosen) > room:
        sample = shown[:: max(1, len(shown) // _SAMPLE)]
        chosen = np.sort(chosen[np.argsort(-_spatial_shares(values[sample], points[sample])[chosen])[:room]])
    table = values[shown][:, chosen].toarray() if sparse.issparse(values) else values[np.ix_(shown, chosen)]
    found = []
    for column, cells in zip(chosen, np.ascontiguousarray(table.T), strict=True):
        if np.isfinite(cells).any():
            scale = scale_of(names[column], cells)
            shares = np.clip((scale.values - scale.low) / (scale.high - scale.low), 0, 1)
            found.append((scale, np.nan_to_num(np.round(SHADES * shares), nan=SHADES + 1).astype(np.uint8)))
    return found


def text_features(data: Dataset) -> dict[str, Array]:
    """The features that held text, as text."""
    return {
        name: np.array([*levels, ""], object)[np.nan_to_num(data.stored[:, column], nan=-1).astype(int)]
        for column, name in enumerate(data.columns or ())
        if (levels := data.categories.get(name)) and not sparse.issparse(data.stored)
    }


def _spatial_shares(values: Array, points: Array) -> Array:
    """The share of each column's variance that lies between the cells of a grid over the map."""
    ranks = points.argsort(axis=0).argsort(axis=0) * _GRID // len(points)
    cells = np.unique(ranks @ [_GRID, 1], return_inverse=True)[1]
    pooling = sparse.csr_array((1 / np.sqrt(np.bincount(cells))[cells], (cells, np.arange(len(cells)))))
    if not sparse.issparse(values):
        values = np.nan_to_num(values - np.nan_to_num(values[0]).astype(np.float64))
    level = values.sum(axis=0) ** 2 / len(points)
    between, total = ((each * each).sum(axis=0) - level for each in (pooling @ values, values))
    return np.divide(between, total, out=np.zeros(len(total)), where=total > 0)
