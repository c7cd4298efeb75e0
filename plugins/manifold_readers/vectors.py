"""From a column with a vector in each cell, stored as lists or written as text, to a matrix."""

import re
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from manifold import Array, DataError, require_memory, spans
from manifold_readers.cells import MISSING, is_vector, is_word
from manifold_readers.columns import is_list
from manifold_readers.numbers import Decimal
from manifold_readers.opening import FEWER
from manifold_readers.sheet import Sheet

_PROBED = 25
_ROWS_AT_ONCE = 1024
_OTHERWISE = "If this column is not the features, list it under `data.ignore`."
_QUOTED = re.compile(
    r"""(?s)\[(?=.*(["']-\d|\.\d{3})|([^.]*+\.){8})(\s*["'][-+]?(\d*+\.)?\d++([eE][-+]?\d+)?["'],?){2,}+\s*\]"""
)
"""Numbers that were saved as text: signed, long or many, which tags such as years and versions are not."""
_SPELLINGS = {r"(?i)^(null|none|n/?a|)$": "nan", "(?i)^true$": "1", "(?i)^false$": "0", "−": "-", r"^\+": ""}


def holds_vectors(sheet: Sheet, column: int) -> bool:
    """Mostly so. A cell that is no vector is then an error to report."""
    cells = sheet.columns[column]
    if is_list(cells.type):
        return bool(pc.max(pc.list_value_length(cells)).as_py())
    if not pa.types.is_string(cells.type):
        return False
    probe = [cell.strip() for cell in cells[:3].to_pylist() if cell]
    if len(probe) == 3 and all(cell[-1:].isdigit() for cell in probe):  # spares a wide table the rest
        return False
    rows = np.flatnonzero(
        pc.greater(pc.binary_length(cells), 4).fill_null(False).to_numpy(zero_copy_only=False)
    )
    probe = [cells[int(row)].as_py().strip() for row in rows[:: len(rows) // _PROBED + 1]]
    # Excel cuts every long cell short, so a column may have no whole vector.
    vectors = sum(is_vector(cell) or is_vector(f"{cell}]") or bool(_QUOTED.match(cell)) for cell in probe)
    return vectors > 0 and vectors >= sum(map(is_word, probe))


def matrix_of(sheet: Sheet, column: int, decimal: Decimal | None) -> Array:
    """A row for each cell, in the stored type of number. A gap inside a vector becomes NaN."""
    cells = sheet.columns[column]
    if not is_list(cells.type):
        return _parsed(sheet, column, decimal)
    _require_one_length(sheet, column, _numpy(pc.list_value_length(cells).fill_null(0)))
    flat = pc.list_flatten(cells)
    if flat.null_count and not pa.types.is_floating(flat.type):
        flat = pc.cast(flat, pa.float64(), safe=False)
    return _numpy(flat).reshape(len(cells), -1)


def _parsed(sheet: Sheet, column: int, decimal: Decimal | None) -> Array:
    cells = sheet.trimmed(column)
    require_memory(2 * cells.nbytes, f"The vectors in {sheet.origin}", FEWER)
    lengths, numbers = [], []
    for span in spans(len(cells), _ROWS_AT_ONCE):
        part = Sheet(
            sheet.origin,
            [cells[span]] * len(sheet.columns),
            sheet.names,
            lambda row, first=span.start: sheet.place(first + row),  # type: ignore[misc]
        )
        items = _items(part, column, decimal)
        lengths.append(_numpy(pc.list_value_length(items).fill_null(0)))
        numbers.append(_numbers(part, column, items))
    _require_one_length(sheet, column, np.concatenate(lengths))
    return np.concatenate(numbers).reshape(len(cells), -1)


def _items(sheet: Sheet, column: int, decimal: Decimal | None) -> Any:
    """Each cell as a list of words, or as null if it has none."""
    cells = sheet.columns[column]

    def has(pattern: str) -> Array:
        return _numpy(pc.match_substring_regex(cells, pattern))

    def refuse(wrong: Array, fault: str) -> None:
        if wrong.any():
            _refuse(sheet, int(wrong.argmax()), column, fault)

    if has(r"^(array|tensor)\(").any():
        cells = pc.replace_substring_regex(cells, r"(?s)^(?:array|tensor)\((.*\])[^\]]*$", r"\1")
    if _numpy(pc.match_substring(cells, "np.")).any():
        cells = pc.replace_substring_regex(cells, r"np\.\w+\(([^()]*)\)", r"\1")
    cells = pc.if_else(has(f"(?i)^({'|'.join(map(re.escape, MISSING))})$"), "", cells)
    closed = has(r"[\]})]$")
    refuse(
        has(r"^[\[{(]") & ~closed, "is cut off before its closing bracket. Save the table again, as Parquet."
    )
    refuse(~has(r"^([\[{(]|$)") & closed, f"has no opening bracket. Correct it. {_OTHERWISE}")
    cells = pc.ascii_trim(cells, "[]{}() \t\n\r")
    if has(r"\.\.\.|…|[\[\]\"';]|,\s*,|^,").any():  # one pass clears nearly every file
        refuse(
            has(r"\.\.\.|…"),
            "has '...' in place of some numbers, as NumPy prints a long array, so they are not in the file. "
            "Save the table as Parquet, or call `.tolist()` on each vector first.",
        )
        refuse(has(r"[\[\]]"), f"holds several vectors. Pool or flatten them into one. {_OTHERWISE}")
        refuse(has(r",\s*,|^,"), "has no number between two commas. Correct it.")
        cells = pc.replace_substring_regex(cells, "[\"']", "")
        decimal = decimal or ("," if has(";").any() else None)
        cells = pc.replace_substring(cells, ";", " ")
    if decimal is None and (plain := ~_numpy(pc.match_substring(cells, "."))).any():
        refuse(
            plain & has(r"\d,\d") & has(r"\d,? +[-+\d]"),
            "may have decimal commas. Set `data.decimal` to ',' or '.'.",
        )
    if decimal == ",":
        pointed = pc.replace_substring_regex(cells, r"(\d),(\d)", r"\1.\2")
        cells = pc.if_else(has(r"\.") | ~has(r"\s"), cells, pointed)
    cells = pc.ascii_trim_whitespace(pc.replace_substring(cells, ",", " "))
    return pc.utf8_split_whitespace(pc.if_else(pc.equal(cells, ""), None, cells))


def _numbers(sheet: Sheet, column: int, items: Any) -> Array:
    words = pc.list_flatten(items)
    try:
        return _numpy(pc.cast(words, pa.float64()))
    except pa.ArrowInvalid:
        for pattern, plain in _SPELLINGS.items():
            words = pc.replace_substring_regex(words, pattern, plain)
    number = r"(?i)^-?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)$"
    if (wrong := ~_numpy(pc.match_substring_regex(words, number))).any():
        at = int(wrong.argmax())
        row = int(np.searchsorted(np.cumsum(_numpy(pc.list_value_length(items).fill_null(0))), at, "right"))
        fault = f"holds {words[at].as_py()[:40]!r}, which is not a number. Correct it. {_OTHERWISE}"
        _refuse(sheet, row, column, fault)
    return _numpy(pc.cast(words, pa.float64()))


def _require_one_length(sheet: Sheet, column: int, lengths: Array) -> None:
    if not lengths.all():
        others = f" ({count:,} rows have none)" if (count := int((lengths == 0).sum())) > 1 else ""
        fault = f"has no vector{others}. Fill it in or remove the row. {_OTHERWISE}"
        _refuse(sheet, int(lengths.argmin()), column, fault)
    sizes, first, counts = np.unique(lengths, return_index=True, return_counts=True)
    if len(sizes) > 1:
        usual = np.lexsort((first, -counts))[0]
        row = int((lengths != sizes[usual]).argmax())
        fault = (
            f"has {lengths[row]:,} number{'s' * int(lengths[row] > 1)}, and {sheet.place(int(first[usual]))} has "
            f"{sizes[usual]:,}. Vectors must be of one length: mend or remove the row. {_OTHERWISE}"
        )
        _refuse(sheet, row, column, fault)


def _refuse(sheet: Sheet, row: int, column: int, fault: str) -> NoReturn:
    title = sheet.title(column).removeprefix("column ")
    raise DataError(f"{sheet.origin}, {sheet.place(row)}, column {title} {fault}")


def _numpy(cells: Any) -> Array:
    return cells.to_numpy(zero_copy_only=False)
