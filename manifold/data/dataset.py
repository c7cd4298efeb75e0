"""The data of a run, in the one form that every part sees."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from manifold.runtime.memory import require_memory
from manifold.runtime.threads import spans

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""A NumPy array or a `scipy.sparse.csr_array`."""
Arrays: TypeAlias = dict[str, Array]
"""Fitted state: named arrays of numbers or text, which can be stored without pickle."""
Kind: TypeAlias = Literal["features", "distances", "similarities", "edges"]


class Narrow:
    """Features that float32 holds exactly. Their float64 copy is made only if a part asks for it."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def __reduce__(self) -> tuple[Any, ...]:
        return Narrow, (self.array,)

    @cached_property
    def wide(self) -> Array:
        require_memory(
            8 * self.array.size, "A float64 copy of the features", "Reduce them with `preprocess: [pca]`."
        )
        wide = self.array.astype(np.float64)
        wide.flags.writeable = False
        return wide


class _Widening:
    """The field `Dataset.values`, which gives `Narrow` features as float64."""

    def __set__(self, data: object, values: Matrix) -> None:
        vars(data)["values"] = values

    def __get__(self, data: object, kind: type | None = None) -> Matrix:
        if data is None:
            raise AttributeError("values")  # which tells `dataclass` that there is no default
        values = vars(data)["values"]
        return values.wide if isinstance(values, Narrow) else values


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows to embed.

    `values` is n × d for features and n × n for the other kinds. Parts receive it as float64: a read-only
    C-ordered array or a CSR array, and always CSR for similarities and edges. In sparse distances a stored
    zero is a distance and an absent entry is unknown; in dense distances NaN is unknown.
    """

    values: Matrix = _Widening()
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
    row_weights: Array | None = None
    """How many copies each row counts as."""
    batches: Array | None = None
    """Each row's group, among groups whose effect the map should ignore."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        later: dict[str, Any] = {
            "carried": {},
            "row_weights": None,
            "batches": None,
        }  # which a pickle of release 0.1 lacks
        vars(self).update(later | state)

    def __len__(self) -> int:
        return int(self.stored.shape[0])

    @property
    def stored(self) -> Matrix:
        """`values`, but float32 if they came in that or a narrower type. It saves a copy of a large table."""
        values = vars(self)["values"]
        return values.array if isinstance(values, Narrow) else values

    def replace(self, **changes: Any) -> "Dataset":
        """As `dataclasses.replace`, without copying float32 features to float64."""
        return type(self)(**vars(self) | changes)

    @property
    def is_graph(self) -> bool:
        return self.kind in ("similarities", "edges")

    @property
    def names(self) -> Array:
        """Each row's id, or else its position."""
        return np.arange(len(self)) if self.ids is None else self.ids

    def subset(self, rows: Array | slice) -> "Dataset":
        """These rows alone. They keep their names."""
        values: Any = self.stored[rows]
        values = Narrow(values) if isinstance(vars(self)["values"], Narrow) else values
        return self.replace(
            values=values if self.kind == "features" else values[:, rows],
            ids=self.names[rows],
            labels=None if self.labels is None else self.labels[rows],
            extras={name: column[rows] for name, column in self.extras.items()},
            carried={name: column[rows] for name, column in self.carried.items()},
            row_weights=None if self.row_weights is None else self.row_weights[rows],
            batches=None if self.batches is None else self.batches[rows],
        )

    def checksum(self) -> str:
        """SHA-256 of everything that a fit can depend on."""
        digest = hashlib.sha256(f"{self.kind} {self.stored.shape}".encode())
        values = self.stored
        arrays: Any = [values.data, values.indices, values.indptr] if sparse.issparse(values) else [values]
        if isinstance(vars(self)["values"], Narrow):
            arrays = (values[span].astype(np.float64) for span in spans(len(values), 4_096))
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.int64 if array.dtype.kind == "i" else None).data)
        if self.labels is not None:
            digest.update("\0".join(map(str, self.labels)).encode(errors="replace"))
        for role, vector in (("row weights", self.row_weights), ("batches", self.batches)):
            if vector is not None:
                digest.update("\0".join([role, *map(str, vector.tolist())]).encode(errors="replace"))
        return digest.hexdigest()


def nest(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays under names that let them share a dict with others. `unnest` takes them out again."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def unnest(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
