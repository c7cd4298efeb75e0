"""A table's cells, before anyone has said what its columns are for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from manifold import Array, DataError, SpecError, notice
from manifold_readers.cells import listed
from manifold_readers.columns import as_text
from manifold_readers.heading import Heading, Hints, Row

Column = str | int


def _row(position: int) -> str:
    return f"row {position + 1}"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Arrow columns of equal length, each of text, numbers or lists of numbers. `place` words a row's position."""

    origin: str
    columns: list[Any]
    names: list[str] | None
    place: Callable[[int], str] = _row
    index: Array | None = None
    """Row names that came apart from the columns."""
    semicolons: bool = False
    """Such files come from places where 1.234 may be a whole number."""
    index_name: str = ""

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def between(self, first: int, end: int) -> "Sheet":
        """These rows, which keep their places in messages."""
        return replace(
            self,
            columns=[column[first:end] for column in self.columns],
            place=lambda row: self.place(first + row),
            index=None if self.index is None else self.index[first:end],
        )

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def title(self, column: int) -> str:
        return repr(self.name(column)) if self.name(column) else f"column {column + 1}"

    def titles(self, columns: Iterable[int]) -> str:
        return listed([self.title(column) for column in columns])

    def cell(self, row: int, column: int) -> str:
        """Where a cell is and what it holds, to open a message with."""
        title = self.title(column).removeprefix("column ")
        return f"{self.origin}, {self.place(row)}, column {title}: {str(self.columns[column][row])[:60]!r}"

    def trimmed(self, column: int) -> Any:
        return pc.utf8_trim_whitespace(as_text(self.columns[column])).fill_null("")

    def text(self, column: int) -> Array:
        return np.array(self.trimmed(column).to_pylist(), dtype=object)

    def is_blank(self, column: int) -> bool:
        if self.name(column) or (len(self) and str(self.columns[column][0]).strip()):
            return False
        return not pc.any(pc.not_equal(self.trimmed(column), "")).as_py()

    def find(self, wanted: Column, key: str) -> int:
        """The column of this name, or else of this position from 1."""
        found = self.find_all([wanted], key)
        if len(found) > 1:
            raise SpecError(
                f"{self.origin} has {len(found)} columns called {wanted!r}. Give a position.", (key,)
            )
        return found[0]

    def find_all(self, wanted: Iterable[Column], key: str) -> list[int]:
        return matching(wanted, self.names, len(self.columns), self.origin, key)


def matching(
    wanted: Iterable[Column], names: list[str] | None, width: int, origin: str, key: str
) -> list[int]:
    """The positions that names, positions from 1, or patterns such as `gene_*` stand for."""
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for position, name in enumerate(names or ()):
        exact.setdefault(name, []).append(position)
        folded.setdefault(name.casefold(), []).append(position)
    found: list[int] = []
    for word in (str(item).strip() for item in wanted):
        hits = exact.get(word) or folded.get(word.casefold())
        if not hits and word.isdecimal() and 1 <= int(word) <= width:
            hits = [int(word) - 1]
        if not hits and word == "*":
            hits = list(range(width))
        hits = hits or [position for position, name in enumerate(names or ()) if fnmatchcase(name, word)]
        if not hits:
            near = get_close_matches(word, exact, n=1)
            known = (
                f"It has {listed(list(map(repr, exact)), 12)}."
                if names
                else f"Give a position from 1 to {width}."
            )
            hint = f"Did you mean {near[0]!r}?" if near else known
            raise SpecError(f"{origin} has no column {word!r}. {hint}", (key,))
        found += hits
    return list(dict.fromkeys(found))


def sheet_of_rows(rows: Iterable[Row], heading: Heading, hints: Hints) -> Sheet:
    """The rows under the heading, without blank rows and comments."""
    lines: list[int] = []
    kept = _regular(rows, heading, hints, lines)
    pieces = []
    while batch := list(islice(kept, 10_000)):
        pieces.append([pa.array(column, pa.string()) for column in zip(*batch, strict=True)])
    columns = [pa.chunked_array(parts) for parts in zip(*pieces, strict=True)]
    return Sheet(hints.origin, columns, heading.names, lambda row: f"line {lines[row]}")


def _regular(rows: Iterable[Row], heading: Heading, hints: Hints, lines: list[int]) -> Any:
    width, emptied, passed_over = heading.width, [], []
    for row in rows:
        cells = row.cells
        if not any(cells):
            emptied += [row.line] * (len(cells) == width > 1)
        elif heading.is_comment(cells):
            passed_over += [row.line] * (len(cells) == width > 1)
        elif any(cells[width:]) or (len(cells) < width and not _may_be_short(cells, heading, hints)):
            raise DataError(
                f"{hints.origin}, line {row.line} has {len(cells)} cell{'s' * (len(cells) > 1)}, and the table has "
                f"{width} ({', '.join(cells)[:40]!r}). Mend or remove the line; quote cells that hold the separator."
            )
        else:
            lines.append(row.line)
            yield cells if len(cells) == width else (cells + [""] * width)[:width]
    if skipped := sorted(line for line in emptied + passed_over if lines and line < lines[-1]):
        notice(
            f"{hints.origin}: line {listed(list(map(str, skipped)))} is empty or a comment, and is no row."
        )


def _may_be_short(cells: list[str], heading: Heading, hints: Hints) -> bool:
    """A lone node in an edge list. Triangular matrices come here already filled up."""
    return hints.kind == "edges" or (heading.names is not None and not any(heading.names[len(cells) :]))
