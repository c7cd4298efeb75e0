"""Excel workbooks."""

import warnings
from typing import Any

from pydantic import Field

from manifold import DataError, SpecError, notice
from manifold_readers.cells import listed
from manifold_readers.heading import SAMPLE_ROWS, Row, heading_of
from manifold_readers.laid_out import LaidOutReader
from manifold_readers.opening import extra, reading, require_modest_zip
from manifold_readers.sheet import Sheet


class Excel(LaidOutReader):
    """A table, matrix or edge list in an Excel workbook. Needs the extra `excel`."""

    worksheet: str | int | None = Field(
        default=None, description="By name or position from 1. By default, the only one that holds a table."
    )

    def sheet(self) -> Sheet:
        openpyxl = extra("openpyxl", "excel")
        with reading(self.path, "an Excel workbook"), self.path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
            require_modest_zip(self.path)
            rows = self._chosen(openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets)
        rows = rows[self.skip :]
        heading = heading_of(rows[:SAMPLE_ROWS], self.hints())
        return self.gathered((row for row in rows if row.line >= heading.first_line), heading)

    def _chosen(self, worksheets: list[Any]) -> list[Row]:
        titles = [worksheet.title for worksheet in worksheets]
        if self.worksheet is not None:
            numbered = {str(at + 1): at for at in range(len(titles))}
            at = (numbered | {title: at for at, title in enumerate(titles)}).get(str(self.worksheet))
            if at is None:
                raise SpecError(
                    f"{self.path} has no worksheet {self.worksheet!r}. It has {listed(titles, 12)}.",
                    ("worksheet",),
                )
            return _rows(worksheets[at])
        filled = {worksheet.title: rows for worksheet in worksheets if (rows := _rows(worksheet))}
        tables = {
            title: rows for title, rows in filled.items() if len(rows) > 2 and len(rows[0].cells) > 1
        } or filled
        if len(tables) > 1:
            raise DataError(
                f"{self.path} has several tables: {listed(list(tables), 12)}. Set `data.worksheet`."
            )
        if len(filled) > 1:
            notice(f"{self.path}: the table is in the worksheet {next(iter(tables))!r}.", warn=False)
        return next(iter(tables.values()), [])


def _rows(worksheet: Any) -> list[Row]:
    """The rectangle that holds something, as text. Python prints a float with all its digits."""
    worksheet.reset_dimensions()  # some programs declare them wrongly
    grid = [["" if cell is None else str(cell).strip() for cell in row] for row in worksheet.values]
    used = [[at for at, cell in enumerate(cells) if cell] for cells in grid]
    if not any(used):
        return []
    left, right = min(at[0] for at in used if at), max(at[-1] for at in used if at) + 1
    return [
        Row(line, (cells + [""] * right)[left:right] if any(cells) else [""])
        for line, cells in enumerate(grid, 1)
    ]
