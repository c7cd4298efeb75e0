"""The stored values of a dense or sparse matrix, and naming one of them in a refusal."""

from typing import NoReturn

import numpy as np
from scipy import sparse

from manifold.data.dataset import Array, Dataset, Matrix
from manifold.errors import DataError


def entries(values: Matrix) -> Array:
    return values.data if sparse.issparse(values) else values.ravel()


def refuse_entry(data: Dataset, wrong: Array, cause: str, remedy: str) -> NoReturn:
    """Name the first of `entries(data.stored)` that is marked wrong."""
    position = int(np.argmax(wrong))
    if sparse.issparse(data.stored):
        row = int(np.searchsorted(data.stored.indptr, position, side="right")) - 1
        column = int(data.stored.indices[position])
    else:
        row, column = divmod(position, data.stored.shape[1])
    names = data.columns if data.kind == "features" else data.ids
    title = column + 1 if names is None else repr(str(names[column]))
    known_as = "" if data.ids is None else f" ({str(data.ids[row])!r})"
    count = np.count_nonzero(wrong)
    others = f", as are {count - 1:,} more" if count > 1 else ""
    raise DataError(
        f"{data.origin}: the value in row {row + 1}{known_as}, column {title} {cause}{others}. {remedy}"
    )
