"""Tables in text files."""

import io
import re
from dataclasses import replace
from itertools import islice
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from pydantic import Field

from manifold_readers.decoding import as_utf8
from manifold_readers.heading import SAMPLE_ROWS, Heading, heading_of
from manifold_readers.laid_out import LaidOutReader
from manifold_readers.opening import contents
from manifold_readers.separators import (
    SPACES,
    rows_of,
    separator_of,
    tabbed,
    with_vectors_quoted,
    without_vectors,
)
from manifold_readers.sheet import Sheet


class Delimited(LaidOutReader):
    """A table, matrix or edge list as text, in any common dialect, gzipped or not."""

    encoding: str | None = Field(default=None, description="Such as cp1252. Detected if absent.")
    separator: str | None = Field(
        default=None,
        pattern=r"^[\t !#-~]$",
        description="One character; a space means any run of blanks. Detected if absent.",
    )

    def sheet(self) -> Sheet:
        origin = str(self.path)
        text = as_utf8(contents(self.path), origin, self.encoding)
        declared = re.match(rb'"?sep=([\t!#-~])"?[,;]*\n', text)  # Excel's own hint
        first = max(self.skip, bool(declared)) + 1
        text = text[_offset(text, first - 1) :]
        plain = without_vectors(text)
        separator = self.separator or (
            declared[1].decode() if declared else separator_of(plain or text, self.kind == "edges")
        )
        if plain is not None:
            text = with_vectors_quoted(text, separator)
        if separator == SPACES:
            text, separator = tabbed(text), "\t"
        heading = heading_of(
            list(islice(rows_of(text, separator, origin, first, False), SAMPLE_ROWS)), self.hints()
        )
        start = _offset(text, heading.first_line - first)
        sheet = _regular_sheet(text, start, separator, heading, origin)
        if sheet is None:
            sheet = self.gathered(rows_of(text[start:], separator, origin, heading.first_line), heading)
        return replace(sheet, semicolons=separator == ";")


class EdgeList(Delimited):
    """A text file with two nodes, and perhaps a weight, on each line."""

    kind: Literal["edges", "distances", "similarities"] = Field(
        default="edges", description="What the weights are."
    )


def _offset(text: bytes, lines: int) -> int:
    return sum(map(len, islice(io.BytesIO(text), lines)))


def _regular_sheet(text: bytes, start: int, separator: str, heading: Heading, origin: str) -> Sheet | None:
    """The quick way, which serves if each line is one full row."""
    end = len(text)
    while end > start and text[end - 1] == ord("\n"):
        end -= 1
    if text.find(b'"', start) >= 0 and (
        text.find(f'{separator} "'.encode(), start) >= 0 or text.count(b'"', start) % 2
    ):
        return None
    names = [str(column) for column in range(heading.width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(text)[start:end],
            csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    sheet = Sheet(origin, table.columns, heading.names, lambda row: f"line {heading.first_line + row}")
    if table.num_rows != text.count(b"\n", start, end) + 1:
        return None
    # A blank row or a comment shows in the first cell. A matrix's empty corner is neither.
    leading = sheet.trimmed(0)[1:]
    return None if pc.any(pc.match_substring_regex(leading, '^($|[#%"])')).as_py() else sheet
