"""The one place where data enters: whatever passes has the form that `Dataset` describes."""

from dataclasses import replace
from typing import NoReturn

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold.data import Dataset, Matrix
from manifold.errors import DataError
from manifold.notices import notice


def admit(data: Dataset) -> Dataset:
    """The data in canonical form. Features may still have gaps, which preprocessing can fill."""
    values = _canonical(data)
    if values.ndim != 2 or 0 in values.shape:
        raise DataError(f"{data.origin} has shape {values.shape}; it needs at least one row and one column.")
    for what, column in (("ids", data.ids), ("labels", data.labels)):
        if column is not None and len(column) != values.shape[0]:
            raise DataError(f"{data.origin} has {values.shape[0]} rows but {len(column)} {what}.")
    data = replace(data, values=values)
    if data.kind == "features":
        return data
    if values.shape[0] != values.shape[1]:
        raise DataError(f"{data.origin} has shape {values.shape}; a matrix of {data.kind} must be square.")
    if (_entries(values) < 0).any():
        _refuse_entry(data, _entries(values) < 0, f"is negative, and {data.kind} cannot be")
    return _graph(data) if data.is_graph else data


def require_complete(data: Dataset) -> None:
    """Refuse NaN and infinity."""
    if not np.isfinite(_entries(data.values)).all():
        _refuse_entry(data, ~np.isfinite(_entries(data.values)), "is missing (NaN) or infinite")


def require_embeddable(data: Dataset) -> None:
    """Refuse preprocessed data of which no map can be made."""
    if len(data) < 2:
        raise DataError(f"{data.origin} has 1 sample; a map needs at least 2 rows.")
    if data.kind == "features":
        require_complete(data)
        if (data.values.max(axis=0) - data.values.min(axis=0)).max() == 0:
            raise DataError(f"Every row of {data.origin} is the same, so there is nothing to map.")


def _canonical(data: Dataset) -> Matrix:
    if sparse.issparse(data.values) or data.is_graph:
        matrix = sparse.csr_array(data.values, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        return matrix
    view = np.ascontiguousarray(data.values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


def _entries(values: Matrix) -> Matrix:
    return values.data if sparse.issparse(values) else values.ravel()


def _refuse_entry(data: Dataset, wrong: Matrix, cause: str) -> NoReturn:
    position = int(np.argmax(wrong))
    if sparse.issparse(data.values):
        row = int(np.searchsorted(data.values.indptr, position, side="right")) - 1
        column = int(data.values.indices[position])
    else:
        row, column = divmod(position, data.values.shape[1])
    name = repr(data.columns[column]) if data.columns else column + 1
    raise DataError(f"{data.origin}: the value in row {row + 1}, column {name} {cause}.")


def _graph(data: Dataset) -> Dataset:
    require_complete(data)
    weights = sparse.csr_array(data.values - sparse.diags_array(data.values.diagonal()))
    weights.eliminate_zeros()
    if weights.nnz == 0:
        raise DataError(f"{data.origin} has no link between two different nodes, so there is nothing to map.")
    count, _ = connected_components(weights, directed=False)
    if count > 1:
        notice(f"The graph has {count} components; the distances between them in the map mean nothing.")
    return replace(data, values=weights)
