"""Data that is already in Python."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, DataError, Dataset
from manifold_readers.annotated import dataset_of_anndata
from manifold_readers.arrays import ArrayReader
from manifold_readers.graphs import dataset_of_graph
from manifold_readers.sheet import sheet_of_frame

_ORIGIN = "the data"


class InMemory(ArrayReader):
    """An array, a sparse matrix, a DataFrame, a networkx graph, an AnnData object or a `Dataset`."""

    path: Path | None = Field(default=None, description="Unused.")  # type: ignore[assignment]
    values: Any = Field(description="The object.")
    id: Any = Field(default=None, description="A column or attribute, or one name per row.")
    label: Any = Field(default=None, description="A column or attribute, or one label per row.")
    matrix: str = Field(default="X", description="For AnnData: X, raw, or a key of layers, obsm or obsp.")

    def load(self) -> Dataset:
        apart = {key: value for key, value in self.named_columns() if not isinstance(value, str | int | None)}
        data = self.replace(**dict.fromkeys(apart))._loaded()
        return replace(data, **{f"{key}s": _vector(value, key) for key, value in apart.items()})  # type: ignore[arg-type]

    def _loaded(self) -> Dataset:
        values = self.values
        if isinstance(values, Dataset):
            return replace(values, kind=self.kind or values.kind)
        if isinstance(values, str):
            raise DataError(
                f"`data.values` is the text {values[:40]!r}. Pass the object itself, or use `path`."
            )
        if hasattr(values, "is_directed"):
            return dataset_of_graph(values, "the graph", self)
        if hasattr(values, "obs_names"):
            return dataset_of_anndata(values, _ORIGIN, self.matrix, self)
        if hasattr(values, "to_pandas"):  # Arrow and Polars
            values = values.to_pandas()
        if hasattr(values, "iloc"):
            return self.interpret(sheet_of_frame(values.to_frame() if values.ndim == 1 else values, _ORIGIN))
        return self.of_array(values if sparse.issparse(values) else _array(values), _ORIGIN)


def _array(values: Any) -> Array:
    if np.ma.isMaskedArray(values) and values.dtype.kind in "biuf":
        return np.ma.filled(values.astype(np.float64), np.nan)
    try:
        return np.asarray(values)
    except ValueError:
        raise DataError("The rows of the data must all have the same length.") from None


def _vector(values: Any, key: str) -> Array:
    vector = _array(values)
    if vector.ndim == 0 or vector.size != len(vector):
        raise DataError(f"`data.{key}` has shape {vector.shape}; it must hold one value for each row.")
    return vector.ravel()
