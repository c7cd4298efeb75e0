"""Tables that people lay out by hand, with titles, comments and blank rows around the data."""

from collections.abc import Iterable
from dataclasses import replace

from pydantic import Field

from manifold_readers.heading import Heading, Hints, Row
from manifold_readers.sheet import Sheet, sheet_of_rows
from manifold_readers.square import filled_up
from manifold_readers.table import TableReader


class LaidOutReader(TableReader):
    header: bool | None = Field(
        default=None, description="Whether the first row holds names. Detected if absent."
    )
    skip: int = Field(default=0, ge=0, description="Lines to pass over first. Plain titles need no skipping.")

    def hints(self) -> Hints:
        mentioned = (self.id, self.label, self.vector, self.source, self.target, self.weight)
        words = (str(word).lower() for word in (*mentioned, *(self.columns or ()), *self.ignore) if word)
        kind = "edges" if self.kind is None and self.given(("source", "target", "directed")) else self.kind
        return Hints(str(self.path), kind, self.header, frozenset(w for w in words if not w.isdecimal()))

    def gathered(self, rows: Iterable[Row], heading: Heading) -> Sheet:
        """The sheet of these rows, which begin at the heading's first line."""
        if self.kind in ("distances", "similarities") and heading.names is None:
            rows = list(
                filled_up(row for row in rows if any(row.cells) and not heading.is_comment(row.cells))
            )
            heading = replace(heading, width=max(len(row.cells) for row in rows))
        elif self.kind == "edges" and heading.names is None:
            heading = replace(heading, width=max(3, heading.width))
        return sheet_of_rows(rows, heading, self.hints())
