"""Finding what separates a text file's cells, and splitting its lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from manifold import DataError
from manifold_readers.cells import VECTOR, is_number, is_vector
from manifold_readers.heading import SAMPLE_ROWS, Row

SPACES = " "
_IN_ORDER = ("\t", ";", "|", ",")
_TOKEN = re.compile(rb'^[#%]+ +\S+|"(?:[^"]|"")*"(?!\S)|\S+')
_QUOTED_OR_VECTOR = re.compile(
    rb'(?<![^\n\t,;| ])(?:"(?:[^"]++|"")*+"|(?:%b)(?![^\n\t,;| ]))'
    % VECTOR.replace("−", "").replace("…", "").encode()
)
_HEAD = 2_000_000
"""Bytes in which vectors are looked for."""


def without_vectors(text: bytes) -> bytes | None:
    """The text's start with a number for each vector, whose commas and blanks would pass for separators.

    None if it has no vectors.
    """
    head, last = text[:_HEAD], 0

    def stand_in(found: re.Match[bytes]) -> bytes:
        nonlocal last
        if is_vector(found[0].strip(b'"').strip().decode(errors="replace")):
            last = found.end()
            return b"0.5"
        return b"text" if len(found[0]) > 40 or b"\n" in found[0] else found[0]

    if not re.search(rb"[\[{(]", head):
        return None
    plain = _QUOTED_OR_VECTOR.sub(stand_in, head)
    if last and len(text) > _HEAD:  # the last row is cut
        plain = _QUOTED_OR_VECTOR.sub(stand_in, head[: head.find(b"\n", last) + 1 or last])
    return plain if last else None


def with_vectors_quoted(text: bytes, separator: str) -> bytes:
    """A program that joins cells by hand leaves a vector bare, though it holds the separator or a line break."""
    mark = separator.encode()
    edges = (b"", b"\n", mark, b"\t" if separator == SPACES else mark)

    def is_bare(found: re.Match[bytes]) -> bool:
        start, end = found.span()
        before, after = text[max(0, start - 40) : start], text[end : end + 40]
        if separator != SPACES:
            before, after = before.rstrip(b" "), after.lstrip(b" ")
        whole = before[-1:] in edges and after[:1] in edges
        return whole and found[0][:1] != b'"' and (mark in found[0] or b"\n" in found[0])

    if any(map(is_bare, _QUOTED_OR_VECTOR.finditer(text, 0, _HEAD))):
        text = _QUOTED_OR_VECTOR.sub(lambda found: b'"%b"' % found[0] if is_bare(found) else found[0], text)
    # In a table of one column, this is a row without a vector and no blank line.
    return text.replace(b'\n""\n', b"\n[]\n")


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
