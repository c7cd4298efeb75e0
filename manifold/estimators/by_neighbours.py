"""What `UMAP` offers beyond a model: going from distances to the map, and from the map back to features."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from manifold.data import Array, Dataset, Matrix
from manifold.data.gate import admitted, require_complete
from manifold.errors import DataError
from manifold.runtime.threads import spans

_ROUNDS = 30


def placed(distances: Any, places: Array, k: int) -> Array:
    """Each new row goes to the densest spot among its k nearest old rows. A plain mean could lie between clusters."""
    table = _table(distances, len(places), "a distance to each training row")
    if table.min() < -1e-5 * abs(table.max()):
        raise DataError("X holds a negative distance.")
    blocks = []
    for span in spans(table.shape[0], 256):
        block = table[span]
        if sparse.issparse(block):
            stored, block = block.tocoo(), np.full(block.shape, np.inf)
            block[stored.row, stored.col] = stored.data
        near = np.argpartition(block, k - 1, axis=1)[:, :k]
        gaps = np.maximum(np.take_along_axis(block, near, axis=1), 0)
        if np.isinf(gaps).all(axis=1).any():
            raise DataError(
                f"Row {span.start + np.isinf(gaps).all(axis=1).argmax() + 1} of X holds no distance."
            )
        blocks.append(_densest(places[near], _weights(gaps)))
    return np.concatenate(blocks)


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


def _densest(points: Array, weights: Array) -> Array:
    """The minimum of Σ w log(1 + d²) that is reached from the best of the points."""
    costs = np.einsum(
        "nj,nij->ni", weights, np.log1p(np.square(points[:, :, None] - points[:, None]).sum(axis=3))
    )
    place = points[np.arange(len(points)), costs.argmin(axis=1)]
    for _ in range(_ROUNDS):
        pulls = weights / (1 + np.square(points - place[:, None]).sum(axis=2))
        place = np.einsum("nj,njd->nd", pulls, points) / pulls.sum(axis=1, keepdims=True)
    return place
