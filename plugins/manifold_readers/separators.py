"""Finding what separates a text file's cells, and splitting its lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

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
    scores = {separator: _score(sample, separator) for separator in _IN_ORDER}
    best = max(_IN_ORDER, key=lambda separator: scores[separator])
    spaced = _score(tabbed(sample), "\t")
    if not scores[best][0]:
        return SPACES if spaced[0] and (edges or spaced[1] > 0 or spaced[2] > 0.9) else "\t"
    # Names hold spaces too, so spaces must do clearly better: as with "1,5 2,5", or columns aligned by hand.
    commas_are_decimal = best == "," and spaced[1] >= max(0.5, scores[best][1] + 0.1)
    aligned = best == "\t" and scores[best][2] < spaced[2] == 1 and spaced[1] >= scores[best][1]
    return SPACES if spaced[0] and (commas_are_decimal or aligned) else best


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


def _score(sample: bytes, separator: str) -> tuple[bool, float, float]:
    """Whether most rows split, the share of cells that are numbers, and the share of rows of the usual width."""
    try:
        rows = [row.cells for row in rows_of(sample, separator, "", strict=False)]
    except DataError:
        return False, 0.0, 0.0
    rows = rows[len(rows) // 3 :]  # past any titles
    cells = [cell for row in rows for cell in row[:20] if cell]
    if not cells or 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return False, 0.0, 0.0
    usual = Counter(min(len(row), 20) for row in rows).most_common(1)[0][1]
    return True, sum(map(is_number, cells)) / len(cells), usual / len(rows)
