"""The cells of one Excel worksheet, as its reader sees them on screen."""

import re
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from manifold_readers.heading import Row

_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
_BOOK = "xl/workbook.xml"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    """The rectangle that holds something, as text. Python prints a float with all its digits."""
    uncalculated: list[tuple[int, int, str]]
    """The line, the position in the row and the name of each cell whose formula has no stored value."""

    @property
    def is_table(self) -> bool:
        return len(self.rows) > 2 and max(len(row.cells) for row in self.rows) > 1


def grid_of(worksheet: Any) -> Grid:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    worksheet.reset_dimensions()  # some programs declare them wrongly
    grid = [["" if cell is None else str(cell).strip() for cell in row] for row in worksheet.values]
    used = [[at for at, cell in enumerate(cells) if cell] for cells in grid]
    if not any(used):
        return Grid([], [])
    left, right = min(at[0] for at in used if at), max(at[-1] for at in used if at) + 1
    grid = [(cells + [""] * right)[left:right] if any(cells) else [""] for cells in grid]
    # When it streams a workbook, openpyxl tells of neither merged cells nor formulas.
    with worksheet._get_source() as source:
        stored = source.read()
    for merged in _MERGED.findall(stored):
        column, top, _, bottom = range_boundaries(merged.decode())
        # Downwards only: a cell that is merged sideways is a title.
        rows, at = [cells for cells in grid[top - 1 : bottom] if any(cells)], column - 1 - left
        for cells in rows[1:] if 0 <= at < right - left and any(grid[top - 1]) else ():
            cells[at] = rows[0][at]
    archive = worksheet.parent._archive
    stale = _BOOK in archive.namelist() and re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_BOOK))
    places = {cell: coordinate_to_tuple(cell) for cell in _uncalculated(stored, bool(stale))}
    return Grid(
        [Row(line, cells) for line, cells in enumerate(grid, 1)],
        [(line, column - 1 - left, cell) for cell, (line, column) in places.items()],
    )


def _uncalculated(stored: bytes, stale: bool) -> list[str]:
    """Programs that write workbooks do not calculate. Some store no value, and some store 0 for every formula."""
    if not _FORMULA.search(stored):
        return []
    values = {
        cell.attrib["r"]: cell.findtext("{*}v") or ("text" if cell.get("t") in ("str", "inlineStr") else "")
        for cell in ElementTree.fromstring(stored).iterfind(".//{*}c[@r]")
        if cell.find("{*}f") is not None
    }
    placeholders = stale and set(values.values()) == {"0"}
    return [cell for cell, value in values.items() if placeholders or not value]
