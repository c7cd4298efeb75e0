"""A table of features: which columns are the id, the label and the features."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from manifold import Array, DataError, Dataset, SpecError, notice
from manifold_readers.cells import is_number, suggests
from manifold_readers.numbers import Reading, numbers_in, side_by_side, survey
from manifold_readers.sheet import Sheet

if TYPE_CHECKING:
    from manifold_readers.table import TableReader

_NOT_A_NUMBER = "Correct it or empty it, or list the column under `data.ignore` or `data.categorical`."
_FEWEST_COUNTED = 4


def features_of(sheet: Sheet, choice: TableReader) -> Dataset:
    id_, label = naming_columns(sheet, choice)
    every = choice.takes_every_column()
    ignored = set(sheet.find_all(choice.ignore, "ignore"))
    categorical = sheet.find_all(choice.categorical, "categorical")
    chosen = None if choice.columns is None else sheet.find_all(choice.columns, "columns")
    chosen = list(range(len(sheet.columns))) if every else chosen
    free = [
        column
        for column in range(len(sheet.columns))
        if column not in (id_, label) and column not in ignored and (every or not sheet.is_blank(column))
    ]
    readings = survey(sheet, free)
    claimed = {*categorical, *(chosen or ())}
    open_ = {column: readings[column] for column in free if column not in claimed}
    indices = _indices(sheet, open_, spare=len(free) > 1, tell=chosen is None)
    text = [column for column in open_ if not open_[column].is_numeric and column not in indices]
    if id_ is None and sheet.index is None:
        id_ = _likely_id(sheet, indices, text)
    if label is None and len(free) > 1:
        label = _likely_label(sheet, [c for c in open_ if c not in indices and c != id_], text)
    used = [
        c for c in (free if chosen is None else chosen) if c in readings and c not in (id_, label, *indices)
    ]
    if not used:
        raise _no_features(sheet, chosen is not None)

    numeric = {c: readings[c] for c in used if readings[c].is_numeric and c not in categorical}
    values = dict(zip(numeric, numbers_in(sheet, numeric, choice.decimal, _NOT_A_NUMBER), strict=True))
    names, categories = unique_names(sheet, used), {}
    for name, column in zip(names, used, strict=True):
        if column not in numeric:
            values[column], categories[name] = _coded(sheet.text(column))
    if not every and len(sheet) > 2 and suggests(last := str(sheet.columns[0][-1]).strip(), "summary"):
        notice(
            f"{sheet.origin}: the last row, {last!r}, is mapped like the others. Remove it if it sums them up."
        )
    roles = [f"features {sheet.titles(used)}" + f" ({len(used):,} columns)" * (len(used) > 6)]
    roles += [f"{role} {sheet.title(at)}" for role, at in (("id", id_), ("label", label)) if at is not None]
    if unused := [column for column in indices if column != id_]:
        roles.append(f"not used {sheet.titles(unused)}")
    header = "" if sheet.names else ", no header"
    notice(f"{sheet.origin}: {len(sheet):,} rows{header}; {'; '.join(roles)}.", warn=False)
    data = Dataset(
        side_by_side([values[column] for column in used]),
        ids=sheet.index if id_ is None else sheet.text(id_),
        labels=None if label is None else labels_of(sheet.text(label)),
        columns=tuple(names) if sheet.names or categories else None,
        categories=categories,
        origin=sheet.origin,
        roles={
            "width": len(sheet.columns),
            "names": sheet.names or None,
            "columns": [column + 1 for column in used],
            "id": None if id_ is None else id_ + 1,
            "label": None if label is None else label + 1,
        },
    )
    if (
        choice.kind is None
        and not every
        and len(sheet.columns) in (2, 3)
        and _could_be_edges(sheet, readings)
    ):
        notice(
            f"{sheet.origin} is read as features. If it is a list of edges, set `data.kind: edges` (--kind)."
        )
    return data


def naming_columns(sheet: Sheet, choice: TableReader) -> list[int | None]:
    """The id and the label that the spec names. An id may name the index, which is no column."""
    index = sheet.index_name if sheet.index_name not in (sheet.names or ()) else ""
    return [
        None if at is None or (key == "id" and at == index != "") else sheet.find(at, key)
        for key, at in choice.named_columns()
    ]


def labels_of(text: Array) -> Array:
    """As numbers if that loses nothing, so that a measured label gets a colour scale."""
    distinct = set(text)
    try:
        if all(str(int(cell)) == cell for cell in distinct):
            return text.astype(np.int64)
    except (ValueError, OverflowError):
        pass
    try:
        numbers = {float(cell) for cell in distinct if is_number(cell)}
    except ValueError:
        return text
    measured = len(numbers) == len(distinct - {""}) and any("." in cell for cell in distinct)
    if measured and np.isfinite(list(numbers)).all():
        return np.where(text == "", "nan", text).astype(np.float64)
    return text


def _indices(sheet: Sheet, readings: dict[int, Reading], spare: bool, tell: bool) -> list[int]:
    """The columns that name or count the rows."""
    found = []
    first = min(readings, default=0) if all(map(sheet.is_blank, range(min(readings, default=0)))) else None
    for column, reading in readings.items() if spare else ():
        name, values = sheet.name(column), reading.plain
        if sheet.names and suggests(name, "id") and (name or column == first):
            fractional = values is not None and np.modf(np.nan_to_num(values))[0].any()
            if not fractional or column == first:
                found.append(column)
        elif values is not None and _counts(values, anywhere=column == first):
            found.append(column)
            if tell:
                notice(
                    f"{sheet.origin}: {sheet.title(column)} counts the rows, so it is no feature. "
                    "To use it, list the features under `data.columns`."
                )
    return found


def _counts(values: Array, anywhere: bool) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ...; or with `anywhere`, any run in any order."""
    if len(values) < _FEWEST_COUNTED or not np.isfinite(values[0]) or values[0] % 1:
        return False
    ordered = np.sort(values) if anywhere and len(values) >= 10 else values
    return bool((np.diff(ordered) == 1).all() and (ordered[0] in (0, 1) or (anywhere and len(values) >= 10)))


def _likely_id(sheet: Sheet, indices: list[int], text: list[int]) -> int | None:
    """A column of distinct names is better than one of numbers."""
    named = [column for column in text if not suggests(sheet.name(column), "label")]
    distinct = [column for column in indices + named if len(set(sheet.text(column))) == len(sheet)]
    worded = [column for column in distinct if not is_number(sheet.text(column)[0])]
    return next(iter(worded + distinct + indices), None)


def _likely_label(sheet: Sheet, candidates: list[int], text: list[int]) -> int | None:
    named = [column for column in candidates if suggests(sheet.name(column), "label")]
    text = [column for column in text if column in candidates]
    return named[0] if named else text[0] if len(text) == 1 else None


def _no_features(sheet: Sheet, chosen: bool) -> DataError | SpecError:
    if chosen:
        return SpecError(
            "`columns` leaves no feature besides the id, the label and the ignored.", ("columns",)
        )
    return DataError(
        f"{sheet.origin} has no column of features, only {sheet.titles(range(len(sheet.columns)))}. "
        "Check `data.separator`, or set `data.kind: edges` (--kind) if it is a list of edges."
    )


def unique_names(sheet: Sheet, columns: list[int]) -> list[str]:
    names = [sheet.name(column) or str(column + 1) for column in columns]
    uses = Counter(names)
    if repeated := [name for name in uses if uses[name] > 1]:
        notice(f"{sheet.origin} has several columns called {repeated[0]!r}; each gets its position added.")
    return [f"{name} ({at + 1})" if uses[name] > 1 else name for name, at in zip(names, columns, strict=True)]


def _coded(text: Array) -> tuple[Array, tuple[str, ...]]:
    levels = sorted(set(text) - {""})
    codes = {level: float(code) for code, level in enumerate(levels)} | {"": np.nan}
    return np.array([codes[cell] for cell in text]), tuple(levels)


def _could_be_edges(sheet: Sheet, readings: dict[int, Reading]) -> bool:
    """Two leading columns that draw on the same names or whole numbers."""
    for reading in (readings.get(0), readings.get(1)):
        if reading is None or (
            reading.is_numeric and (reading.plain is None or np.modf(reading.plain)[0].any())
        ):
            return False
    sources, targets = set(sheet.text(0)), set(sheet.text(1))
    return 3 * len(sources & targets) >= len(sources | targets) >= 4
