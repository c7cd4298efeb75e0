"""The data of a run, in the one form that every part sees."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""A NumPy array or a `scipy.sparse.csr_array`."""
Arrays: TypeAlias = dict[str, Array]
"""Fitted state: named arrays of numbers or text, which can be stored without pickle."""
Kind: TypeAlias = Literal["features", "distances", "similarities", "edges"]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows to embed.

    `values` is n × d for features and n × n for the other kinds. Parts receive it as float64: a read-only
    C-ordered array or a CSR array, and always CSR for similarities and edges. In sparse distances a stored
    zero is a distance and an absent entry is unknown; in dense distances NaN is unknown.
    """

    values: Matrix
    kind: Kind = "features"
    ids: Array | None = None
    labels: Array | None = None
    columns: tuple[str, ...] | None = None
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each feature column that held text, its levels; the column holds positions in that tuple."""
    extras: Arrays = field(default_factory=dict)
    """Facts about each row that are not features, such as the true coordinates of generated data."""
    image_shape: tuple[int, ...] | None = None
    """Set if each row of features is an image in row-major order."""
    origin: str = "the data"
    """The file or data set, as messages should name it."""
    roles: dict[str, Any] = field(default_factory=dict)
    """How a table was read: its `width` and `names`, and the positions from 1 of `columns`, `id` and `label`.

    `vector` is the name of the column whose cells held the features, if one did.
    """
    carried: Arrays = field(default_factory=dict)
    """Columns of the input that are no features. They are written to embedding.csv as they are."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"carried": {}} | state)  # which a pickle of release 0.1 lacks

    def __len__(self) -> int:
        return int(self.values.shape[0])

    @property
    def is_graph(self) -> bool:
        return self.kind in ("similarities", "edges")

    @property
    def names(self) -> Array:
        """Each row's id, or else its position."""
        return np.arange(len(self)) if self.ids is None else self.ids

    def subset(self, rows: Array | slice) -> "Dataset":
        """These rows alone. They keep their names."""
        values = self.values[rows]
        return replace(
            self,
            values=values if self.kind == "features" else values[:, rows],
            ids=self.names[rows],
            labels=None if self.labels is None else self.labels[rows],
            extras={name: column[rows] for name, column in self.extras.items()},
            carried={name: column[rows] for name, column in self.carried.items()},
        )

    def checksum(self) -> str:
        """SHA-256 of everything that a fit can depend on."""
        digest = hashlib.sha256(f"{self.kind} {self.values.shape}".encode())
        values = self.values
        arrays = [values.data, values.indices, values.indptr] if sparse.issparse(values) else [values]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.int64 if array.dtype.kind == "i" else None).data)
        if self.labels is not None:
            digest.update("\0".join(map(str, self.labels)).encode(errors="replace"))
        return digest.hexdigest()


def nest(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays under names that let them share a dict with others. `unnest` takes them out again."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def unnest(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
