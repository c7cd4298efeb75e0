"""Telling a table's titles, comments and header from its rows."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NoReturn

from manifold import DataError, notice
from manifold_readers.cells import is_number, is_scale, is_value, is_vector, is_word, suggests

SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Heading:
    """Where the rows begin, and what they look like."""

    names: list[str] | None
    first_line: int
    width: int
    numeric: frozenset[int]

    def is_comment(self, cells: list[str]) -> bool:
        """A hashtag or a colour may open a row too, so the mark alone is not enough."""
        if not cells[0].startswith(("#", "%")) or cells[0].upper() == "#N/A":
            return False
        surely = re.match(r"[#%]( |#|%|$)", cells[0]) is not None
        return surely or 0 in self.numeric or (len(cells) == 1 < self.width)


@dataclass(frozen=True)
class Hints:
    """What the spec says of the table."""

    origin: str
    kind: str | None
    header: bool | None
    names: frozenset[str]
    """Column names that it mentions, in lower case."""


def heading_of(sample: list[Row], hints: Hints) -> Heading:
    rows = [row for row in sample if any(row.cells)]
    if not rows:
        raise DataError(f"{hints.origin} is empty.")
    shape = _shape(rows)
    comments = [row for row in rows if shape.is_comment(row.cells)]
    rows = [row for row in rows if not shape.is_comment(row.cells)]
    if not rows:
        raise DataError(f"{hints.origin} holds nothing but comments.")
    start = 0
    while start < len(rows) - 1:
        if _is_units(rows[start + 1], rows[start], shape, hints):
            units = rows.pop(start + 1)
            _pass_over_units(units, rows[start + 1 : start + 2], hints)
            break
        if not _is_title(rows[start], rows[start + 1], shape, hints):
            break
        start += 1
    first, rest = rows[start], rows[start + 1 :]
    if start:
        example = " ".join(rows[0].cells).strip()[:60]
        notice(f"{hints.origin}: the text above line {first.line} is taken for a title ({example!r}).")
    if hints.header is False or not (hints.header or _is_header(first, rest, shape, hints)):
        if start and hints.header is None and hints.kind != "edges":
            _require_no_split_column(rows[start - 1], rows[start:], hints)
        above = [row.cells for row in comments if row.line == first.line - 1 and hints.header is None]
        names = [above[0][0].lstrip("#% "), *above[0][1:]] if above else []
        usable = len(names) == shape.width > 1 and all(map(is_word, names[1:]))
        return Heading(names if usable else None, first.line, shape.width, shape.numeric)
    if not rest:
        raise DataError(f"{hints.origin} has a header and no rows below it.")
    if hints.header is None and shape.numeric and _is_wordy(rest[0].cells, shape):
        raise DataError(
            f"{hints.origin}, line {rest[0].line} has text where numbers belong ({', '.join(rest[0].cells)[:60]!r}). "
            f"Correct or remove it; if it is the real header, set `data.skip: {rest[0].line - 1}`."
        )
    return _under(first, rest, shape, hints)


def _shape(rows: list[Row]) -> Heading:
    plain = [row.cells for row in rows if not row.cells[0].startswith(("# ", "##", "% ", "%%"))]
    body = plain[(len(plain) + 2) // 3 :] or plain or [rows[-1].cells]
    widths = Counter(map(len, body))
    width = max(widths, key=lambda size: (widths[size], size))
    probe = body[:: max(1, len(body) * width // 20_000)]
    numeric = set()
    for column in range(width):
        cells = [row[column] for row in probe if column < len(row)]
        if sum(map(is_value, cells)) > sum(map(is_word, cells)):
            numeric.add(column)
    return Heading(None, 0, width, frozenset(numeric))


def _is_title(row: Row, following: Row, shape: Heading, hints: Hints) -> bool:
    filled = [cell for cell in row.cells if cell]
    if not is_word(filled[0]) or hints.names & {cell.lower() for cell in filled}:
        return False
    if shape.width == 1:
        return bool(shape.numeric) and is_word(following.cells[0])
    headed = _is_wordy(following.cells, shape) or _names_ends(following.cells)
    if len(filled) == 1:
        # Above an edge list, a lone name may be a node; and ",x" is the header of an index and one column.
        lone_node = hints.kind == "edges" and not headed and " " not in filled[0] and 0 not in shape.numeric
        return not lone_node and (shape.width > 2 or bool(row.cells[0]) or headed)
    if headed:
        return following.line > row.line + 1 or len(filled) != sum(map(bool, following.cells))
    fits = shape.width - 1 <= len(row.cells) <= shape.width or len(filled) == shape.width
    return (
        not fits and hints.kind in (None, "features", "edges") and 2 * sum(map(is_word, filled)) > len(filled)
    )


def _is_units(row: Row, above: Row, shape: Heading, hints: Hints) -> bool:
    """Whether it has no number, and mostly units where `above` has names."""
    if hints.header is False or hints.kind not in (None, "features") or not _is_wordy(above.cells, shape):
        return False
    if sum(map(bool, above.cells)) > shape.width:  # a title, cut into words
        return False
    if any(map(is_value, row.cells)) or sum(map(bool, above.cells)) < max(2, sum(map(bool, row.cells))):
        return False
    words = [cell for at, cell in enumerate(row.cells) if at in shape.numeric and is_word(cell)]
    units = [word for word in words if suggests(word, "unit")]
    # Single letters are as often the names of columns, under a title.
    letters = all(len(unit) == 1 and unit.isalpha() for unit in units) and all(row.cells)
    return 2 * len(units) >= len(words) > 0 and not letters


def _pass_over_units(row: Row, following: list[Row], hints: Hints) -> None:
    shown = ", ".join(row.cells)[:60]
    # Over a vector, a header would have a name and a row a vector.
    columns = (pair for below in following for pair in zip(row.cells, below.cells, strict=False))
    if not (hints.header or any(cell in ("", "-") and is_vector(below) for cell, below in columns)):
        raise DataError(
            f"{hints.origin}, line {row.line} has text where numbers belong ({shown!r}), and looks like a row of "
            f"units. Set `data.header: true` to pass over it, or `data.skip: {row.line - 1}` if it is the header."
        )
    notice(f"{hints.origin}: line {row.line} ({shown!r}) is taken for the columns' units, and is no row.")


def _is_wordy(cells: list[str], shape: Heading) -> bool:
    """Whether it has words where most of the numbers should be."""
    words = sum(is_word(cells[column]) for column in shape.numeric if column < len(cells))
    return 2 * words > len(shape.numeric)


def _names_ends(cells: list[str]) -> bool:
    return all(any(suggests(cell, role) for cell in cells) for role in ("source", "target"))


def _is_header(first: Row, rest: list[Row], shape: Heading, hints: Hints) -> bool:
    cells = first.cells
    if hints.names & {cell.lower() for cell in cells} or _names_ends(cells):
        return True
    if not rest:
        return all(map(is_word, cells))
    if hints.kind in ("distances", "similarities"):
        return len(cells) == shape.width == 3 and len(rest) > 3 and _is_wordy(cells, shape)
    if _is_wordy(cells, shape):
        return True
    over_numbers = [cells[column] for column in sorted(shape.numeric) if column < len(cells)]
    words = [cell for cell in over_numbers if is_word(cell)]
    recurs = any(cell in row.cells for row in rest for cell in cells[:20] if is_word(cell))
    if hints.kind == "edges":
        if words and not any(map(is_value, over_numbers)):
            return True
        if recurs or shape.numeric or len(cells) == 1:
            return False
        _ambiguous(first, hints)
    if not shape.numeric:
        return not recurs
    scale = is_scale([cell for cell in over_numbers if is_number(cell)])
    corner = suggests(cells[0], "id") and (bool(cells[0]) or scale or 0 not in shape.numeric)
    if corner or (words and (scale or not any(map(is_value, over_numbers)))):
        return True
    below = [
        [row.cells[column] for column in sorted(shape.numeric) if column < len(row.cells)] for row in rest
    ]
    if scale and len(over_numbers) > 1 and not is_scale(below[0]):
        whole = all(re.fullmatch(r"-?\d+", cell) for row in below[:20] for cell in row)
        if over_numbers == [str(place) for place in range(len(over_numbers))] and not whole:
            notice(f"{hints.origin}: line {first.line} numbers the columns, so it is taken for the header.")
            return True
        if len(over_numbers) > 3 or not whole:
            _ambiguous(first, hints)
    if words or any(suggests(cell, "label") for cell in cells if not recurs):
        _ambiguous(first, hints)
    return False


def _ambiguous(row: Row, hints: Hints) -> NoReturn:
    raise DataError(
        f"{hints.origin}: line {row.line} ({', '.join(row.cells)[:60]}) could be the header or a row of data. "
        "Set `data.header` to true or false."
    )


def _require_no_split_column(title: Row, rows: list[Row], hints: Hints) -> None:
    pairs = all(len(row.cells) <= 2 and all(re.fullmatch(r"-?\d+", c) for c in row.cells) for row in rows)
    if pairs and len(title.cells) == 1 < len(rows[0].cells) and title.line + 1 == rows[0].line:
        raise DataError(
            f"{hints.origin} could be one column with decimal commas, or a title above two columns. "
            f"Set `data.separator: ';'` for the first, or `data.skip: {title.line}` for the second."
        )


def _under(header: Row, rest: list[Row], shape: Heading, hints: Hints) -> Heading:
    names, width = list(header.cells), shape.width
    while len(names) > width and not names[-1]:
        names.pop()
    full = [row.cells for row in rest if len(row.cells) == width]
    if len(names) == width - 1 and not any(cells[-1] for cells in full):
        names.append("")  # each row ends in a separator
    elif len(names) == width - 1 and len({cells[0] for cells in full}) == len(full):
        if not all(cells[0].isdecimal() or not is_number(cells[0]) for cells in full):
            _misfit(header, rest[0], width, hints)
        names.insert(0, "")  # R leaves the row names without a header
    elif len(names) != width and not (hints.kind == "edges" and len(names) > width):
        _misfit(header, rest[0], width, hints)
    return Heading(names, rest[0].line, len(names), shape.numeric)


def _misfit(header: Row, row: Row, width: int, hints: Hints) -> NoReturn:
    raise DataError(
        f"{hints.origin}: the header in line {header.line} has {len(header.cells)} cells, and the rows from line "
        f"{row.line} have {width}. Quote cells that hold the separator, or set `data.separator` or `data.skip`."
    )
