"""Excel workbooks."""

import warnings
from typing import Any

from pydantic import Field

from manifold import DataError, SpecError, notice
from manifold_readers.cells import listed
from manifold_readers.heading import SAMPLE_ROWS, Heading, heading_of
from manifold_readers.laid_out import LaidOutReader
from manifold_readers.opening import extra, reading, require_modest_zip
from manifold_readers.sheet import Sheet, matching
from manifold_readers.worksheet import Grid, grid_of


class Excel(LaidOutReader):
    """A table, matrix or edge list in an Excel workbook. Needs the extra `excel`."""

    worksheet: str | int | None = Field(
        default=None,
        description="By name or position from 1. By default, the only visible one that holds a table.",
    )

    def sheet(self) -> Sheet:
        openpyxl = extra("openpyxl", "excel")
        with reading(self.path, "an Excel workbook"), self.path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
            require_modest_zip(self.path)
            grid = self._chosen(openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets)
        rows = grid.rows[self.skip :]
        heading = heading_of(rows[:SAMPLE_ROWS], self.hints())
        self._require_values(grid, heading)
        return self.gathered((row for row in rows if row.line >= heading.first_line), heading)

    def _require_values(self, grid: Grid, heading: Heading) -> None:
        """Of the formulas in the columns that are used."""
        if not grid.uncalculated:
            return

        def positions(wanted: Any, key: str) -> set[int]:
            named = [column for column in wanted if column is not None]
            return set(matching(named, heading.names, heading.width, str(self.path), key))

        used = {column for _, column, _ in grid.uncalculated}
        if self.columns is not None:
            used = (
                positions(self.columns, "columns")
                | positions([self.id], "id")
                | positions([self.label], "label")
            )
        used -= positions(self.ignore, "ignore")
        for line, column, cell in grid.uncalculated:
            if line >= heading.first_line and column in used:
                raise DataError(
                    f"{self.path}, cell {cell} holds a formula whose value was never stored. Open the workbook in "
                    "a spreadsheet program and save it, or list the column under `data.ignore`."
                )

    def _chosen(self, worksheets: list[Any]) -> Grid:
        titles = [worksheet.title for worksheet in worksheets]
        if self.worksheet is not None:
            numbered = {str(at + 1): at for at in range(len(titles))}
            at = (numbered | {title: at for at, title in enumerate(titles)}).get(str(self.worksheet))
            if at is None:
                raise SpecError(
                    f"{self.path} has no worksheet {self.worksheet!r}. It has {listed(titles, 12)}.",
                    ("worksheet",),
                )
            return grid_of(worksheets[at])
        shown = [worksheet for worksheet in worksheets if worksheet.sheet_state == "visible"]
        filled = {worksheet.title: grid for worksheet in shown if (grid := grid_of(worksheet)).rows}
        tables = {title: grid for title, grid in filled.items() if grid.is_table} or filled
        if len(tables) > 1:
            raise DataError(
                f"{self.path} has several tables: {listed(list(tables), 12)}. Set `data.worksheet`."
            )
        if hidden := [worksheet.title for worksheet in worksheets if worksheet not in shown]:
            passed = f"hidden worksheets are read only if `data.worksheet` names them: {listed(hidden, 12)}."
            if not tables:
                raise DataError(f"{self.path} shows no table, and {passed}")
            notice(f"{self.path}: {passed}", warn=not next(iter(tables.values())).is_table)
        if len(filled) > 1:
            notice(f"{self.path}: the table is in the worksheet {next(iter(tables))!r}.", warn=False)
        return next(iter(tables.values()), Grid([], []))
