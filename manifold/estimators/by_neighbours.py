"""What `UMAP` offers beyond a model: going from the map back to features, and merging copies of a row."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from manifold.data import Array, Dataset, Matrix
from manifold.data.gate import admitted, require_complete
from manifold.errors import DataError


def inverted(coordinates: Any, places: Array, rows: Matrix, k: int) -> Array:
    table = _table(coordinates, places.shape[1], "a place in the map")
    gaps, near = KDTree(places).query(table.toarray() if sparse.issparse(table) else table, range(1, k + 1))
    starts = np.arange(0, near.size + 1, k)
    means = sparse.csr_array((_weights(gaps).ravel(), near.ravel(), starts), (len(near), len(places))) @ rows
    return means.toarray() if sparse.issparse(means) else means


def distinct(rows: Matrix) -> tuple[Array, Array]:
    """The first copy of each distinct row, and for every row its place among those."""
    seen: dict[bytes, int] = {}
    if sparse.issparse(rows):
        keys = (
            row.indices[row.data != 0].tobytes() + row.data[row.data != 0].tobytes()
            for row in sparse.csr_matrix(rows)
        )
    else:
        keys = ((row + 0).tobytes() for row in rows)  # the sum turns −0 into 0
    copies = np.array([seen.setdefault(key, len(seen)) for key in keys])
    return np.unique(copies, return_index=True)[1], copies


def _table(values: Any, width: int, meaning: str) -> Matrix:
    data = admitted(Dataset(values, origin="X"))
    require_complete(data)
    if data.stored.shape[1] != width:
        raise DataError(f"Each row of X must be {meaning}: {width:,} columns, not {data.stored.shape[1]:,}.")
    return data.stored


def _weights(gaps: Array) -> Array:
    """They fall from the nearest on, and sum to 1. An exact match takes them all."""
    known = np.isfinite(gaps)
    beyond = np.where(known, gaps, 0) - known * gaps.min(axis=1, keepdims=True)
    widths = 0.5 * beyond.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
    weights = known * np.exp(-beyond / np.where(widths > 0, widths, 1))
    weights = np.where((gaps == 0).any(axis=1, keepdims=True), gaps == 0, weights)
    return weights / weights.sum(axis=1, keepdims=True)
