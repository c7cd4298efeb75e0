"""A graph of neighbours that is found once: for several parts, for a sweep's cells, or in an earlier run."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from manifold.data import Array
from manifold.data.distances import Distances, Neighbours
from manifold.errors import DataError
from manifold.runtime.threads import parallel_map, spans

FILE = "neighbours.npz"


class NeighbourOptions(BaseModel):
    """How each row's nearest others are found."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    exact: bool = Field(default=False, description="Compare all pairs, however long that takes.")
    count: int | None = Field(
        default=None, ge=1, description="Search once for this many; parts take the first few."
    )
    save: bool = Field(default=False, description=f"Write them to {FILE}.")
    path: Path | None = Field(
        default=None, description=f"Take them from a run's folder, or from such an {FILE}."
    )
    given: Any = Field(
        default=None, description="In Python, take them from a pair of arrays: indices, distances."
    )

    @property
    def keeps(self) -> bool:
        return self.count is not None or self.save or self.path is not None or self.given is not None


class KeptDistances(Distances):
    """Other distances, with neighbours that are kept. `signature` tells which rows and measure they are of."""

    def __init__(self, inner: Distances, options: NeighbourOptions, signature: Callable[[], str]) -> None:
        super().__init__(inner.count, inner.rows)
        self._inner, self._options, self._signature = inner, options, signature
        self._found: dict[int, Neighbours] = {}

    def pairs(self) -> Array:
        return self._inner.pairs()

    def neighbours(self, k: int) -> Neighbours:
        if (found := self._supplied) is None:
            depth = min(self.count - 1, max(k, self._options.count or 0))
            found = self._found[depth] = self._found.get(depth) or self._inner.neighbours(depth)
        elif (depth := found.indices.shape[1]) < k:
            raise DataError(
                f"The given neighbours are {depth} for each row, and {k} are needed. Find them again with "
                f"`neighbours.count: {k}`, or ask for fewer."
            )
        return Neighbours(found.indices[:, :k].copy(), found.distances[:, :k].copy())

    def save(self, folder: Path) -> None:
        depth = max(self._found, default=min(self.count - 1, self._options.count or 15))
        found = self._supplied or self.neighbours(depth)
        np.savez(folder / FILE, indices=found.indices, distances=found.distances, signature=self._signature())

    @cached_property
    def _supplied(self) -> Neighbours | None:
        path, given = self._options.path, self._options.given
        if path is None:
            return None if given is None else _conformed(given, self.count, "The given neighbours")
        path = path / FILE if path.is_dir() else path
        try:
            with np.load(path, allow_pickle=False) as stored:
                given, signature = (stored["indices"], stored["distances"]), stored.get("signature")
        except Exception as error:  # a missing file, zipfile and NumPy each fail in their own ways
            raise DataError(
                f"Cannot read the arrays `indices` and `distances` in {path} ({error}). A run writes them if it has "
                "`neighbours.save: true`."
            ) from None
        if signature is not None and str(signature) != self._signature():
            raise DataError(
                f"{path} is of other rows, other preprocessing or another dissimilarity. Find them again."
            )
        return _conformed(given, self.count, f"The neighbours in {path}")


def _conformed(given: Any, count: int, subject: str) -> Neighbours:
    """Sorted, and without each row itself, which most libraries list first."""
    try:
        indices, distances = np.asarray(given[0]), np.asarray(given[1])
    except (TypeError, ValueError, IndexError, KeyError):
        raise DataError(f"{subject} must be a pair of arrays: indices, then distances.") from None
    shaped = indices.ndim == 2 and indices.shape == distances.shape and len(indices) == count
    if not shaped or indices.dtype.kind not in "iu" or distances.dtype.kind not in "iuf":
        raise DataError(
            f"{subject} must be whole numbers and distances, in two arrays of one shape with {count:,} rows. "
            f"They have shapes {indices.shape} and {distances.shape}."
        )
    if (
        indices.max() >= count
        or not (distances[indices >= 0] >= -1e-5 * np.abs(distances[indices >= 0]).mean()).all()
    ):
        raise DataError(
            f"{subject} name a row that does not exist, or hold a distance that is negative or NaN."
        )
    itself = indices == np.arange(count)[:, None]
    shape = count, indices.shape[1] - bool(itself.mean() * indices.shape[1] > 0.5)
    found = Neighbours(np.empty(shape, np.int32), np.empty(shape, np.result_type(distances, np.float32)))

    def fill(span: slice) -> None:
        values = np.where(itself[span] | (indices[span] < 0), np.inf, np.maximum(distances[span], 0))
        order = np.argsort(values, axis=1, kind="stable")[:, : shape[1]]
        found.distances[span] = np.take_along_axis(values, order, axis=1)
        others = np.take_along_axis(indices[span], order, axis=1).astype(np.int32)
        found.indices[span] = np.where(np.isinf(found.distances[span]), -1, others)

    parallel_map(fill, spans(count, 4_096))
    return found
