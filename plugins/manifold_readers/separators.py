"""Finding what separates a text file's cells, and splitting its lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from manifold import DataError
from manifold_readers.cells import is_number
from manifold_readers.heading import SAMPLE_ROWS, Row

SPACES = " "
_IN_ORDER = ("\t", ";", "|", ",")
_TOKEN = re.compile(rb'^[#%]+ +\S+|"(?:[^"]|"")*"(?!\S)|\S+')


def separator_of(text: bytes, edges: bool) -> str:
    """The separator under which the first lines hold the most numbers, in the most even rows."""
    lines = [line for line in islice(io.BytesIO(text), SAMPLE_ROWS) if line.strip()]
    lines = [line for line in lines if not line.startswith((b"#", b"%"))] or lines
    sample = b"".join(line[:2000].rstrip(b"\n") + b"\n" for line in lines)
    if edges:  # which may list lone nodes too
        sample = b"".join(line for line in io.BytesIO(sample) if re.search(rb"\S[ \t,;|]+\S", line))
    splits = {separator: _split(sample, separator) for separator in _IN_ORDER}
    best = max(_IN_ORDER, key=lambda separator: splits[separator][:3])
    marked, spaced = splits[best], _split(tabbed(sample), "\t")
    if not spaced.works:
        return best
    if not marked.works:
        return SPACES if edges or spaced.numbers or spaced.evenness > 0.9 else best
    # Names hold spaces too, so spaces must do clearly better: as with "1,5 2,5", or columns aligned by hand.
    if spaced.numbers < marked.numbers or spaced.evenness < marked.evenness or not spaced.regular:
        return best
    if best == "," and b", " not in sample and spaced.numbers:
        clearly = spaced.evenness > marked.evenness or spaced.width > 2 or spaced.numbers == 2
        return SPACES if clearly else best
    return SPACES if best == "\t" and not marked.regular else best


def tabbed(text: bytes) -> bytes:
    """With one tab for each run of blanks. Quoted cells stay whole, and a comment keeps its mark."""
    return b"\n".join(
        b"\t".join(_TOKEN.findall(line) if b'"' in line or line[:1] in b"#%" else line.split())
        for line in text.split(b"\n")
    )


def rows_of(
    text: bytes, separator: str, origin: str, first_line: int = 1, strict: bool = True
) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = first_line + reader.line_num
    except csv.Error as error:
        raise DataError(
            f"{origin}, line {line}: a quotation mark is not closed, or a cell is too long ({error}). "
            'Write a quotation mark inside a quoted cell as "".'
        ) from None


class _Split(NamedTuple):
    works: bool = False
    """Whether most rows have several cells."""
    numbers: float = 0
    """Per row."""
    evenness: float = 0
    """The share of rows that have the usual width."""
    width: int = 0
    regular: bool = False
    """Whether all rows past the titles have that width."""


def _split(sample: bytes, separator: str) -> _Split:
    try:
        rows = [row.cells[:20] for row in rows_of(sample, separator, "", strict=False)]
    except DataError:
        return _Split()
    body = rows[(len(rows) + 1) // 3 :]  # past any titles
    if 2 * sum(len(row) > 1 for row in body) <= len(body):
        return _Split()
    width = Counter(map(len, body)).most_common(1)[0][0]
    numbers = sum(is_number(cell) for row in body for cell in row) / len(body)
    even = [len(row) == width for row in rows]
    return _Split(True, numbers, sum(even) / len(rows), width, all(even[-len(body) :]))
