"""Files that hold several named arrays."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, DataError, Dataset, Reader, SpecError, notice, require_memory
from manifold_readers.cells import listed, suggests
from manifold_readers.opening import FEWER, inflated_size, reading


class BundleReader(Reader):
    matrix: str | None = Field(
        default=None, description="The array to map. By default X, or the only matrix."
    )
    id: str | None = Field(default=None, description="The array of row names.")
    label: str | None = Field(default=None, description="The array of classes. Guessed if absent.")
    transpose: bool = Field(default=False, description="Map the columns, not the rows.")

    @abstractmethod
    def arrays(self) -> dict[str, Any]: ...

    def load(self) -> Dataset:
        arrays = self.arrays()
        name = self.matrix or self._only_matrix(arrays)
        values = self._named(arrays, name, "matrix")
        if values.dtype.kind not in "biufc" or values.ndim == 0:
            raise DataError(f"{self.path}: {name!r} is no matrix of numbers. Set `data.matrix`.")
        shape = values.shape[1:] if values.ndim == 3 else None
        values = values if values.ndim == 2 else values.reshape(len(values), math.prod(values.shape[1:]))
        data = Dataset(values.T if self.transpose else values, self.kind or "features", origin=str(self.path))
        vectors = [key for key, array in arrays.items() if array.size == len(data) and key != name]
        roles = {
            "id": self.id or next((key for key in vectors if suggests(key, "id")), None),
            "label": self.label
            or next((key for key in vectors if suggests(key, "label") or key in "yY"), None),
        }
        ids, labels = (key and self._vector(arrays, key, role, len(data)) for role, key in roles.items())
        used = "".join(f"; {role} {key!r}" for role, key in roles.items() if key)
        notice(f"{self.path}: {len(data):,} rows of {data.kind} from {name!r}{used}.", warn=False)
        return replace(data, ids=ids, labels=labels, image_shape=None if self.transpose else shape)  # type: ignore[arg-type]

    def _only_matrix(self, arrays: dict[str, Any]) -> str:
        numeric = {key: array for key, array in arrays.items() if array.dtype.kind in "biufc" and array.ndim}
        found = [key for key, array in numeric.items() if array.ndim > 1 and min(array.shape) > 1] or list(
            numeric
        )
        if len(found) == 1 or "X" in found:
            return "X" if "X" in found else found[0]
        raise DataError(f"{self.path} holds {_contents(arrays)}. Say which to map with `data.matrix`.")

    def _named(self, arrays: dict[str, Any], name: str, key: str) -> Any:
        if name not in arrays:
            raise SpecError(f"{self.path} has no array {name!r}. It holds {_contents(arrays)}.", (key,))
        return arrays[name]

    def _vector(self, arrays: dict[str, Any], name: str, key: str, count: int) -> Array:
        array = self._named(arrays, name, key)
        if sparse.issparse(array) or array.size != count:
            raise SpecError(
                f"{self.path}: {name!r} has shape {array.shape}, and there are {count:,} rows. "
                "If the points are the matrix's columns, set `data.transpose: true`.",
                (key,),
            )
        if array.dtype.kind in "biuf":
            return array.ravel()
        cells = array.astype(str).ravel() if array.dtype.kind == "S" else array.ravel()
        return np.array([" ".join(map(str, np.ravel(cell))).strip() for cell in cells], dtype=object)


class Npz(BundleReader):
    """NumPy arrays by name, or a matrix saved by `scipy.sparse.save_npz`."""

    def arrays(self) -> dict[str, Any]:
        with reading(self.path, "an .npz of numbers and text"):
            require_memory(3 * inflated_size(self.path), f"Reading {self.path}", FEWER)
            with np.load(self.path, allow_pickle=False) as stored:
                if {"format", "shape", "data"} <= set(stored.files):
                    require_memory(16 * sum(map(int, stored["shape"])), f"Reading {self.path}", FEWER)
                    return {"X": _checked(sparse.load_npz(self.path))}
                return {name: np.asarray(stored[name]) for name in stored.files}


class Matlab(BundleReader):
    """Dense or sparse matrices in a MATLAB file, up to version 7.2."""

    def arrays(self) -> dict[str, Any]:
        from scipy.io import matlab

        with reading(self.path, "a MATLAB file"), self.path.open("rb") as file:
            if matlab.matfile_version(file)[0] == 2:
                raise DataError(f"{self.path} has MATLAB's version 7.3. Save it with `save(..., '-v7')`.")
            sizes = [
                math.prod(shape)
                for _, shape, kind in matlab.whosmat(file)
                if kind not in ("sparse", "logical")
            ]
            require_memory(16 * sum(sizes), f"Reading {self.path}", FEWER)
            stored = matlab.loadmat(file)
            return {name: _checked(array) for name, array in stored.items() if not name.startswith("__")}


def _checked(array: Any) -> Any:
    """SciPy trusts a file's indices, and would read past the end of an array for a wrong one."""
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array if sparse.issparse(array) else np.asarray(array)


def _contents(arrays: dict[str, Any]) -> str:
    return listed([f"{name!r} {array.shape}" for name, array in arrays.items()], 12) or "nothing"
