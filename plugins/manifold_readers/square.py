"""A square matrix written as a table, with or without names along its top and its side."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from manifold import DataError, Dataset, notice
from manifold_readers.cells import is_scale, is_word
from manifold_readers.heading import Row
from manifold_readers.numbers import Decimal, numbers_in, side_by_side, survey
from manifold_readers.sheet import Sheet


def filled_up(rows: Iterable[Row]) -> Iterator[Row]:
    """Gives a short header its corner, and a lower triangle its empty half. Other short rows stay short."""
    rows = [row for row in rows if any(row.cells)]
    lengths = [len(row.cells) for row in rows]
    width, growing = max(lengths), bool((np.diff(lengths[1:]) == 1).all()) and len(rows) > 2
    for position, row in enumerate(rows):
        cells = row.cells
        if position == 0 and len(cells) == width - 1 == len(rows) - 1 and (len(cells) > 1 or not growing):
            cells = ["", *cells]
        yield Row(row.line, cells + [""] * (width - len(cells)) if growing else cells)


def square_of(sheet: Sheet, kind: Any, decimal: Decimal | None) -> Dataset:
    while len(sheet.columns) > len(sheet) and sheet.is_blank(len(sheet.columns) - 1):
        sheet = replace(sheet, columns=sheet.columns[:-1], names=sheet.names and sheet.names[:-1])
    sheet = _with_top(sheet)
    side = sheet.index
    if len(sheet.columns) == len(sheet) + 1 and (sheet.names or _could_be_names(list(sheet.text(0)))):
        side = sheet.text(0)
        sheet = replace(sheet, columns=sheet.columns[1:], names=sheet.names and sheet.names[1:])
    named_side = side is None and 2 * sum(map(is_word, sheet.text(0))) > len(sheet) > 2
    if len(sheet.columns) != len(sheet) or named_side:
        raise DataError(
            f"{sheet.origin} has {len(sheet):,} rows and {len(sheet.columns) - named_side:,} columns of values; "
            f"a matrix of {kind} must be square. For a list of pairs, name `data.source`, `data.target` and "
            "`data.weight`."
        )
    remedy = "Correct it, or leave an unknown value empty."
    values = side_by_side(numbers_in(sheet, survey(sheet, list(range(len(sheet)))), decimal, remedy))
    top = None if sheet.names is None else np.array(sheet.names, dtype=object)
    if top is not None and side is not None:
        values = values[:, _order(list(top), list(side), sheet.origin)]
    ids = top if side is None else side
    named = "no names" if ids is None else f"names {ids[0]!r} to {ids[-1]!r}"
    notice(f"{sheet.origin}: {kind} among {len(sheet):,} points; {named}.", warn=False)
    return Dataset(values, kind, ids=ids, origin=sheet.origin)


def _could_be_names(cells: list[str]) -> bool:
    return 2 * sum(map(is_word, cells)) > len(cells) or is_scale(cells)


def _with_top(sheet: Sheet) -> Sheet:
    """With the first row as names, if it is that."""
    if sheet.names or len(sheet) < 2 or not 0 <= len(sheet) - len(sheet.columns) <= 1:
        return sheet
    top = [str(column[0]).strip() for column in sheet.columns]
    if len(sheet) > len(top):
        named = _could_be_names(top) or (len(set(top)) == len(top) and all(cell.isdecimal() for cell in top))
    else:
        # Without names, an empty corner is the start of an empty diagonal.
        hollow = not any(str(column[at]).strip() for at, column in enumerate(sheet.columns))
        same = sorted(top[1:]) == sorted(sheet.text(0)[1:]) and len(set(top)) == len(top)
        named = (
            is_word(top[0]) or _could_be_names(top[1:])
            if hollow or top[0]
            else same or _could_be_names(top[1:])
        )
        named = named and (is_word(top[0]) or not top[0] or any(map(is_word, top[1:])))
    if not named:
        return sheet
    return replace(
        sheet,
        columns=[column[1:] for column in sheet.columns],
        names=top,
        place=lambda row: sheet.place(row + 1),
    )


def _order(top: list[str], side: list[str], origin: str) -> list[int]:
    """For each row, its column."""
    for spelling in (str, _as_r_would):
        columns, rows = list(map(spelling, top)), list(map(spelling, side))
        if columns == rows:
            return list(range(len(top)))
        places = {name: at for at, name in enumerate(columns)}
        if len(places) == len(top) and places.keys() == set(rows):
            return [places[name] for name in rows]
    if is_scale([name.lstrip("VX") for name in top]) and any(map(is_word, side)):
        return list(range(len(top)))
    stray = next((name for name in side if name not in top), side[0])
    raise DataError(
        f"{origin}: the row {stray!r} has no column of its own. The rows and columns of a matrix must name the "
        "same points, once each."
    )


def _as_r_would(name: str) -> str:
    return re.sub(r"^x(?=[\d.])", "", re.sub(r"\W", ".", unicodedata.normalize("NFKC", name).casefold()))
