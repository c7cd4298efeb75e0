"""The columns that `row_weight` and `batch` name."""

from typing import Any

from manifold import Dataset
from manifold_readers.carried import carried_of
from manifold_readers.numbers import numbers_in, survey
from manifold_readers.sheet import Sheet

ROW_ROLES = {"row_weight": "row_weights", "batch": "batches"}
"""Each key of a reader, and the field of a `Dataset` that it fills."""


def roles_named(choice: Any) -> dict[str, Any]:
    return {key: column for key in ROW_ROLES if (column := getattr(choice, key, None)) is not None}


def with_roles(data: Dataset, sheet: Sheet, named: dict[str, Any], decimal: Any = None) -> Dataset:
    """`sheet` has a row for each row of the data. Its columns with these roles are carried to the output too."""
    columns = {key: sheet.find(column, key) for key, column in named.items()}
    if (at := columns.get("row_weight")) is not None:
        [weights] = numbers_in(sheet, survey(sheet, [at]), decimal, "A row's weight must be a number.")
        data = data.replace(row_weights=weights)
    if (at := columns.get("batch")) is not None:
        data = data.replace(batches=sheet.text(at))
    return data.replace(carried=data.carried | carried_of(sheet, sorted(set(columns.values()))))
