"""Starting coordinates that the user supplies."""

import re
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from manifold import Array, DataError, Initializer, Problem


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
        path = self.path / "embedding.csv" if self.path.is_dir() else self.path
        try:
            values = np.load(path) if path.suffix.lower() == ".npy" else _read_table(path, problem)
        except DataError:
            raise
        except (OSError, ValueError, EOFError) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataError(f"Cannot read the starting coordinates in {path}: {reason}.") from None
        return _fitted(values, problem, str(path))


def _read_table(path: Path, problem: Problem) -> Array:
    import pandas as pd

    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    if "x1" not in table.columns:
        return np.loadtxt(path, delimiter=",", ndmin=2, encoding="utf-8-sig")
    space, time = ([name for name in table.columns if re.fullmatch(rf"{axis}\d+", name)] for axis in "xt")
    if len(space) != problem.dimensions:
        raise DataError(
            f"{path} has {len(space)} space-like columns, and the spec asks for {problem.dimensions}."
        )
    values = table[space + time].to_numpy().astype(np.float64)
    if "id" not in table.columns:
        return values
    # embedding.csv puts an apostrophe before an id that a spreadsheet would take for a formula.
    stored = [re.sub(r"^'(?=[-=+@\t\r])", "", name) for name in table["id"]]
    wanted = [str(name) for name in problem.data.names]
    if stored == wanted:
        return values
    rows = {name: row for row, name in enumerate(stored)}
    if len(rows) < len(stored):
        raise DataError(
            f"{path} repeats an id and is in another order than the data, so rows cannot be matched."
        )
    if missing := [name for name in wanted if name not in rows]:
        raise DataError(f"{path} has no row with the id {missing[0]!r}. Start from a map of the same data.")
    return values[[rows[name] for name in wanted]]


def _fitted(values: Any, problem: Problem, origin: str) -> Array:
    """The coordinates, with small times added if they hold space only."""
    try:
        values = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError(f"{origin} must hold numbers only, in rows of equal length.") from None
    if values.shape not in (problem.shape, (problem.count, problem.dimensions)):
        raise DataError(f"{origin} has shape {values.shape}, and this map needs {problem.shape}.")
    if not np.isfinite(values).all():
        raise DataError(f"{origin}: row {np.argmin(np.isfinite(values).all(axis=1)) + 1} is not finite.")
    missing = problem.count, problem.shape[1] - values.shape[1]
    return np.hstack([values, 1e-4 * problem.rng("init").standard_normal(missing)])
