"""A table whose features are the vectors in one column. The other columns describe the rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from manifold import DataError, Dataset, SpecError, notice
from manifold_readers.carried import carried_of
from manifold_readers.cells import is_number, is_vector, is_word, suggests
from manifold_readers.columns import is_list
from manifold_readers.features import labels_of, naming_columns
from manifold_readers.sheet import Sheet
from manifold_readers.vectors import holds_vectors, matrix_of

if TYPE_CHECKING:
    from manifold_readers.table import TableReader


def vector_column(sheet: Sheet, choice: TableReader) -> int | None:
    """The column whose cells are the features, or None for an ordinary table."""
    every = choice.columns is None or choice.takes_every_column()
    if choice.vector is not None:
        column = sheet.find(choice.vector, "vector")
        if not every and sheet.find_all(choice.columns or (), "columns") != [column]:
            raise SpecError(
                "`vector` and `columns` both say what the features are. Remove one.", ("columns",)
            )
        return column
    columns = range(len(sheet.columns)) if every else sheet.find_all(choice.columns or (), "columns")
    found = [column for column in columns if holds_vectors(sheet, column)]
    if found:
        taken = {*naming_columns(sheet, choice), *sheet.find_all(choice.ignore, "ignore")}
        columns = [column for column in columns if column not in taken]
        taken.update(sheet.find_all(choice.categorical, "categorical"))
        found = [column for column in found if column not in taken]
    if len(found) > 1:
        raise DataError(
            f"{sheet.origin} has vectors in {len(found)} columns: {sheet.titles(found)}. "
            "Say which to map with `data.vector` (--vector)."
        )
    if found and not every and len(columns) > 1:
        raise SpecError(
            f"{sheet.origin}: {sheet.title(found[0])} holds vectors, which cannot be joined with other features. "
            "Name it alone, or leave it out.",
            ("columns",),
        )
    return found[0] if found else None


def without_margins(sheet: Sheet, vector: int) -> Sheet:
    """Without a first row of units and a last row of totals. Having no vector, neither can be taken for a point."""
    if len(sheet) < 3 or is_list(sheet.columns[vector].type):
        return sheet
    top, bottom = (
        [sheet.between(row, row + 1).text(column)[0] for column in range(len(sheet.columns))]
        for row in (0, len(sheet) - 1)
    )
    units = any(top) and not top[0].isalnum() and all(cell in ("", "-") or _is_unit(cell) for cell in top)
    totals = not bottom[vector] and suggests(bottom[0], "summary")
    for found, row, what in ((units, 0, "the columns' units"), (totals, len(sheet) - 1, "the totals")):
        if found:
            notice(
                f"{sheet.origin}: {sheet.place(row)} has no vector. It is taken for {what}, and is no row."
            )
    return sheet.between(units, len(sheet) - totals) if units or totals else sheet


def _is_unit(cell: str) -> bool:
    return suggests(cell, "unit") and not is_vector(cell)


def vectors_of(sheet: Sheet, vector: int, choice: TableReader) -> Dataset:
    if choice.categorical:
        raise SpecError(
            f"`categorical` has no meaning while the features are the vectors in {sheet.title(vector)}. "
            "To map other columns, list them under `columns`.",
            ("categorical",),
        )
    id_, label = naming_columns(sheet, choice)
    taken = {vector, id_, label, *sheet.find_all(choice.ignore, "ignore")}
    values = matrix_of(sheet, vector, choice.decimal)
    if values.shape[1] == 1 and not is_list(sheet.columns[vector].type) and is_number(sheet.text(vector)[0]):
        raise SpecError(
            f"{sheet.origin}: {sheet.title(vector)} holds single numbers, not vectors. List it under `columns`.",
            ("vector",),
        )
    others = [at for at in range(len(sheet.columns)) if at not in taken and not sheet.is_blank(at)]
    if not choice.takes_every_column():
        cells = {at: list(sheet.text(at)) for at in others if not holds_vectors(sheet, at)}
        cells = {at: text for at, text in cells.items() if any(text) and not _holds_lists(text)}
        if id_ is None and sheet.index is None:
            id_ = _likely_id(sheet, cells)
        if label is None:
            label = _likely_label(sheet, {at: text for at, text in cells.items() if at != id_})
        others = [at for at in others if at not in (id_, label)]
    carried = carried_of(sheet, others)
    if id_ is not None and sheet.index is not None and sheet.index_name:
        carried.setdefault(sheet.index_name, sheet.index)
    roles = [f"features {sheet.title(vector)} (vectors of {values.shape[1]:,} numbers)"]
    roles += [f"{role} {sheet.title(at)}" for role, at in (("id", id_), ("label", label)) if at is not None]
    roles += [f"carried to the output {sheet.titles(others)}"] * bool(others)
    notice(
        f"{sheet.origin}: {len(sheet):,} rows{'' if sheet.names else ', no header'}; {'; '.join(roles)}.",
        warn=False,
    )
    numeric = sum(column.dtype.kind != "O" for column in carried.values())
    if choice.vector is None and choice.columns is None and numeric > values.shape[1]:
        notice(
            f"{sheet.origin}: only {sheet.title(vector)} is mapped, and not the {numeric:,} columns of numbers "
            "beside it. To map those, list it under `data.ignore`."
        )
    return Dataset(
        values,
        ids=sheet.index if id_ is None else sheet.text(id_),
        labels=None if label is None else labels_of(sheet.text(label)),
        origin=sheet.origin,
        roles={
            "width": len(sheet.columns),
            "names": sheet.names or None,
            "columns": [vector + 1],
            "id": None if id_ is None else id_ + 1,
            "label": None if label is None else label + 1,
            "vector": sheet.name(vector) or str(vector + 1),
        },
        carried=carried,
    )


def _holds_lists(text: list[str]) -> bool:
    return all(cell[0] + cell[-1] in ("[]", "{}") for cell in text if cell)


def _is_distinct(text: list[str]) -> bool:
    """But for a few empty cells."""
    filled = list(filter(None, text))
    return len(set(filled)) == len(filled) > 0.8 * len(text)


def _likely_id(sheet: Sheet, cells: dict[int, list[str]]) -> int | None:
    """One that is called so comes before titles or sentences, and those before a count of the rows."""
    called = [at for at in cells if sheet.name(at).lower() in ("id", "_id")]
    distinct = [at for at, text in cells.items() if _is_distinct(text)]
    named = [at for at in distinct if sheet.names and suggests(sheet.name(at), "id")]
    worded = [
        at
        for at in distinct
        if is_word(next(filter(None, cells[at]))) and not suggests(sheet.name(at), "label")
    ]
    keys = [at for at in named if at in worded or not suggests(sheet.name(at), "counter")]
    counting = [at for at in distinct if at == 0 and not sheet.names and cells[at][0].isdecimal()]
    return next(iter(called + keys + worded + named + counting), None)


def _likely_label(sheet: Sheet, cells: dict[int, list[str]]) -> int | None:
    """One that is called so, or the only column of words that repeat."""
    named = [at for at in cells if suggests(sheet.name(at), "label")]
    levels = {at: set(text) - {""} for at, text in cells.items()}
    classes = [
        at for at, words in levels.items() if 1 < len(words) <= len(sheet) / 2 and any(map(is_word, words))
    ]
    return named[0] if named else classes[0] if len(classes) == 1 else None
