"""Turning columns of text into numbers, under one decimal mark for the whole table."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from manifold import Array, DataError, parallel_map, require_memory, spans
from manifold_readers.cells import EITHER, GROUPING, MISSING, NUMBER
from manifold_readers.opening import FEWER
from manifold_readers.sheet import Sheet

Decimal = Literal[".", ","]
_WITH_UNIT = rf"^(?:[-+−(]?[$€£¥]\s?{EITHER}\)?|{EITHER}[\s\x{{a0}}]?[%$€£¥]|\({EITHER}\))$"


@dataclass(frozen=True, eq=False)
class Reading:
    """What a column's cells are. `plain` holds their values if Arrow reads them all as they stand."""

    plain: Array | None = None
    numbers: int = 0
    words: int = 0
    first_word: int = 0

    @property
    def is_numeric(self) -> bool:
        """Mostly so. A stray word among numbers is an error to report, not a reason to drop the column."""
        return self.numbers >= self.words


def survey(sheet: Sheet, columns: list[int]) -> dict[int, Reading]:
    require_memory(16 * len(sheet) * len(columns), f"The numbers in {sheet.origin}", FEWER)
    return dict(zip(columns, parallel_map(lambda column: _reading(sheet, column), columns), strict=True))


def numbers_in(
    sheet: Sheet, readings: dict[int, Reading], decimal: Decimal | None, remedy: str
) -> list[Array]:
    """The columns as float64, with NaN for gaps. Anything else that is no number is refused."""
    for column, reading in readings.items():
        if reading.words:
            raise DataError(f"{sheet.cell(reading.first_word, column)} is not a number. {remedy}")
    written = [column for column in readings if pa.types.is_string(sheet.columns[column].type)]
    if decimal == "," or sheet.semicolons or any(reading.plain is None for reading in readings.values()):
        decimal = decimal or _decimal_of(sheet, written)
    values = []
    for column, reading in readings.items():
        plain = None if decimal == "," and column in written else reading.plain
        values.append(_converted(sheet, column, decimal or ".") if plain is None else plain)
    return values


def side_by_side(columns: list[Array]) -> Array:
    """`np.column_stack`, in blocks that stay in the cache."""
    values = np.empty((len(columns[0]), len(columns)))

    def fill(span: slice) -> None:
        values[span] = np.array([column[span] for column in columns]).T

    parallel_map(fill, spans(len(values), 4096))
    return values


def _reading(sheet: Sheet, column: int) -> Reading:
    cells = sheet.columns[column]
    try:
        pc.cast(cells[:20], pa.float64(), safe=False)  # fails quickly on text
        plain = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return Reading(plain, len(plain))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cells = sheet.trimmed(column)
    numeric, gaps = _matches(cells, EITHER), _gaps(cells)
    with_unit = _mask(pc.match_substring_regex(cells, _WITH_UNIT))
    words = ~numeric & ~gaps
    # Amounts such as 12% count on both sides: the column is numeric, and they are what is wrong with it.
    return Reading(None, int(numeric.sum() + with_unit.sum()), int(words.sum()), int(words.argmax()))


def _decimal_of(sheet: Sheet, columns: list[int]) -> Decimal:
    proof: dict[str, str] = {}
    doubt: dict[str, str] = {}
    for column in columns:
        cells = sheet.trimmed(column)
        for mark, other in (".,", ",."):
            marked = _mask(pc.match_substring(cells, mark)) & ~_gaps(cells)
            if mark in proof or not marked.any():
                continue
            fits_other = _matches(cells, NUMBER[other])
            if (sure := marked & ~fits_other).any():
                proof[mark] = sheet.cell(int(sure.argmax()), column)
            elif (open_ := marked & _matches(cells, NUMBER[mark])).any():
                doubt.setdefault(mark, sheet.cell(int(open_.argmax()), column))
            else:  # as in 1,234,567
                proof.setdefault(other, sheet.cell(int(marked.argmax()), column))
    if len(proof) == 2:
        raise DataError(
            f"{proof[',']} has a decimal comma, while{proof['.'].removeprefix(sheet.origin + ',')} has a point. "
            "Use one decimal mark, or leave out a column with `data.ignore`."
        )
    if not proof and (unclear := doubt.get(",") or (sheet.semicolons and doubt.get("."))):
        raise DataError(f"{unclear} may have decimals or thousands. Set `data.decimal` to ',' or '.'.")
    return "," if "," in proof else "."


def _converted(sheet: Sheet, column: int, decimal: Decimal) -> Array:
    cells = pc.utf8_lower(sheet.trimmed(column))
    for word, digit in (("true", "1"), ("false", "0")):
        cells = pc.if_else(pc.equal(cells, word), digit, cells)
    gaps = _gaps(cells)
    if (wrong := ~gaps & ~_matches(cells, NUMBER[decimal])).any():
        raise DataError(
            f"{sheet.cell(int(wrong.argmax()), column)} is no number with the decimal mark {decimal!r}. "
            "Correct it, or set `data.decimal`."
        )
    cells = pc.if_else(gaps, "nan", cells)
    cells = pc.replace_substring_regex(
        cells, r"^\+|" + GROUPING.format(mark="," if decimal == "." else "."), ""
    )
    cells = pc.replace_substring(pc.replace_substring(cells, "−", "-"), ",", ".")
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)


def _gaps(cells: Any) -> Array:
    return _mask(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING)))


def _matches(cells: Any, pattern: str) -> Array:
    return _mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def _mask(flags: Any) -> Array:
    return flags.to_numpy(zero_copy_only=False)
