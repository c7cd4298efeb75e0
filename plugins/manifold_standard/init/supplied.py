"""Starting coordinates that the user supplies."""

import re
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from manifold import Array, DataError, Dataset, Initializer, Problem, notice
from manifold._shared import plain_ids, read_coordinates
from manifold.engine import PairObjective

_WIDER_THAN_A_START = 1.0  # in the kernel's units
_WIDER_THAN_A_MAP = 1_000.0


class FromArray(Initializer):
    """Coordinates held in memory, or written out in the spec."""

    coordinates: Any = Field(description="One row per point.")

    def resolve(self, problem: Problem) -> Self:
        self.start(problem)
        return self

    def start(self, problem: Problem) -> Array:
        return _fitted(self.coordinates, problem, "The starting array")


class FromFile(Initializer):
    """Coordinates from an earlier run's embedding.csv, matched by id, or from a plain CSV or .npy file."""

    path: Path = Field(description="The file, or the folder of a run.")

    def resolve(self, problem: Problem) -> Self:
        self.start(problem)
        return self

    def start(self, problem: Problem) -> Array:
        try:  # bare numbers are taken whole, whereas a reader might see an index among them
            bare = np.loadtxt(self.path, delimiter=",", ndmin=2, encoding="utf-8-sig")
        except (OSError, ValueError):
            table = read_coordinates(self.path)
            return _fitted(_in_order(table, problem), problem, table.origin, "x1" in (table.columns or ()))
        return _fitted(bare, problem, str(self.path))


def _in_order(table: Dataset, problem: Problem) -> Array:
    """The table may have further rows, as after a run on more data."""
    values, names = table.values, table.columns or ()
    if "x1" in names:
        space, time = (
            [at for at, name in enumerate(names) if re.fullmatch(rf"{axis}\d+", name)] for axis in "xt"
        )
        if len(space) != problem.dimensions:
            raise DataError(
                f"{table.origin} has {len(space)} space-like columns, and the spec asks for {problem.dimensions}."
            )
        values = values[:, space + time]
    stored, wanted = plain_ids(table.names), plain_ids(problem.data.names)
    if table.ids is None or stored == wanted:
        return values
    rows = {name: row for row, name in enumerate(stored)}
    if len(rows) < len(stored):
        raise DataError(
            f"{table.origin} repeats an id and is in another order than the data, so rows cannot be matched."
        )
    if missing := [name for name in wanted if name not in rows]:
        raise DataError(
            f"{table.origin} has no row with the id {missing[0]!r}. Start from a map of the same data."
        )
    return values[[rows[name] for name in wanted]]


def _fitted(values: Any, problem: Problem, origin: str, is_map: bool = False) -> Array:
    """The coordinates, with small times added if they hold space only."""
    try:
        values = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError(f"{origin} must hold numbers only, in rows of equal length.") from None
    if values.shape not in (problem.shape, (problem.count, problem.dimensions)):
        raise DataError(f"{origin} has shape {values.shape}, and this map needs {problem.shape}.")
    if not np.isfinite(values).all():
        raise DataError(f"{origin}: row {np.argmin(np.isfinite(values).all(axis=1)) + 1} is not finite.")
    spread = float(values[:, : problem.dimensions].std(axis=0).max())
    # Under a normalised objective a wide map is nearly at rest. Under others its points still move freely.
    freezes = not is_map and isinstance(problem.objective, PairObjective) and problem.objective.normalised
    if problem.kernel is not None and spread > (_WIDER_THAN_A_START if freezes else _WIDER_THAN_A_MAP):
        notice(
            f"{origin} has a spread of {spread:.3g}, so it is taken for a finished map, whose points can hardly pass "
            "one another. If it is a rough layout, such as principal components, scale it to a spread of 1e-4."
        )
    missing = problem.count, problem.shape[1] - values.shape[1]
    return np.hstack([values, 1e-4 * problem.rng("init").standard_normal(missing)])
