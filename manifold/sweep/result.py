"""What a sweep returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from manifold.data import Array, Arrays
from manifold.sweep.axes import text_of

_LISTED = 5


@dataclass(frozen=True, eq=False)
class Cell:
    """One run of a sweep. If it failed, `error` says why and there is no `embedding`."""

    name: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    """The swept keys, with their values here."""
    embedding: Array | None = field(default=None, repr=False)
    metrics: dict[str, Any] = field(default_factory=dict, repr=False)
    spec: dict[str, Any] = field(default_factory=dict, repr=False)
    seconds: float = float("nan")
    error: str | None = None
    folder: Path | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A finished sweep: its `cells` in the order of the lists, and the `table` that compares them."""

    cells: list[Cell]

    @property
    def table(self) -> Arrays:
        """The contents of comparison.csv, ready for `pandas.DataFrame`."""
        numbers = number_names(self.cells)
        table = {"cell": np.array([cell.name for cell in self.cells])}
        for key in self.cells[0].settings:
            values = [cell.settings[key] for cell in self.cells]
            numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
            table[f"sweep.{key}" if key in numbers else key] = np.array(
                values if numeric else list(map(text_of, values))
            )
        table |= {name: np.array([cell.metrics.get(name, np.nan) for cell in self.cells]) for name in numbers}
        return table | {
            "estimated": np.array([" ".join(cell.metrics.get("estimates", ())) for cell in self.cells]),
            "seconds": np.array([cell.seconds for cell in self.cells]),
            "error": np.array([cell.error or "" for cell in self.cells]),
        }

    def __repr__(self) -> str:
        failed = sum(cell.error is not None for cell in self.cells)
        return f"Sweep({len(self.cells)} cells over {', '.join(self.cells[0].settings)}; {failed} failed)"


def failures_in(sweep: Sweep) -> str:
    """A message about the cells that failed, if any did."""
    return summary_of([cell.error and f"{cell.name}: {cell.error}" for cell in sweep.cells], "failed")


def summary_of(faults: list[str | None], verb: str) -> str:
    lines = [f"\n  {fault}" for fault in faults if fault]
    more = f"\n  and {len(lines) - _LISTED:,} more" if len(lines) > _LISTED else ""
    return f"{len(lines):,} of {len(faults):,} cells {verb}:{''.join(lines[:_LISTED])}{more}" if lines else ""


def number_names(cells: list[Cell]) -> list[str]:
    """The metrics that are single numbers in any cell."""
    names = (name for cell in cells for name, value in cell.metrics.items() if isinstance(value, float))
    return list(dict.fromkeys(names))
