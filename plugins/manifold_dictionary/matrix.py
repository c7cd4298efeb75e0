"""A square matrix that comes beside the data: dissimilarities made elsewhere, or weights for the pairs."""

import hashlib
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import sparse

from manifold import (
    Affinity,
    Array,
    Component,
    DataError,
    Dissimilarity,
    Distances,
    Matrix,
    Problem,
    Reader,
    SpecError,
    build,
    notice,
    require_memory,
)


class _Square(Component):
    path: Path | None = Field(
        default=None,
        description="A file with a square matrix, or the folder of a run that learned a dissimilarity.",
    )
    values: Any = Field(default=None, description="The matrix itself, in place of a path.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.values is None):
            raise ValueError("give either `path` or `values`.")
        return self

    def __repr__(self) -> str:
        # Stages are shared between parts of equal repr, and NumPy's own leaves most entries out.
        source = self.path or hashlib.sha256(self._numbers(self.values).tobytes()).hexdigest()
        return f"{type(self).__name__}({source})"

    def resolve(self, problem: Problem) -> Self:
        self._matrix(problem)
        return self

    def _matrix(self, problem: Problem) -> Array:
        """Symmetric, in the order of the data's rows, with NaN for what is unknown."""
        require_memory(3 * 8 * problem.count**2, f"A matrix of all pairs of {problem.count:,} rows")
        return problem.shared(("matrix", self), lambda: self._checked(*self._read(), problem))

    def _read(self) -> tuple[Array, Array | None]:
        if self.path is None:
            return self._numbers(self.values), None
        path = self.path / "dissimilarity.npy" if self.path.is_dir() else self.path
        if not path.is_file():
            raise SpecError(
                f"{path} does not exist. In a spec, a path is relative to the spec file.", ("path",)
            )
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix[1:] or "txt"
        data = build(Reader, {"name": suffix, "path": path, "kind": "distances"}).load()
        return self._numbers(data.values), data.ids

    def _numbers(self, values: Matrix) -> Array:
        if sparse.issparse(values):
            entries = sparse.coo_array(values)
            require_memory(8 * entries.shape[0] * entries.shape[1], f"A dense copy of {self._origin}")
            matrix = np.full(entries.shape, np.nan)
            matrix[entries.row, entries.col] = entries.data
            return matrix
        try:
            return np.array(values, dtype=np.float64)
        except (TypeError, ValueError):
            raise DataError(f"{self._origin} must hold numbers only, in rows of equal length.") from None

    @property
    def _origin(self) -> str:
        return str(self.path or f"The matrix given as {self.slot}")

    def _checked(self, matrix: Array, ids: Array | None, problem: Problem) -> Array:
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise DataError(f"{self._origin} has shape {matrix.shape}; it must be square.")
        if (wrong := (matrix < 0) | np.isinf(matrix)).any():
            row, column = np.argwhere(wrong)[0] + 1
            raise DataError(
                f"{self._origin}: the value in row {row}, column {column} is negative or infinite. "
                "Leave an unknown value empty."
            )
        np.fill_diagonal(matrix, 0)
        if not np.nan_to_num(np.triu(matrix)).any():
            matrix = np.tril(matrix) + np.tril(matrix).T
        elif not np.nan_to_num(np.tril(matrix)).any():
            matrix = np.triu(matrix) + np.triu(matrix).T
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        if not np.allclose(matrix, matrix.T, rtol=1e-5, atol=0, equal_nan=True):
            notice(f"{self._origin} is not symmetric, so the two directions are averaged.")
        order = self._order(len(matrix), ids, problem)
        return ((matrix + matrix.T) / 2)[np.ix_(order, order)]

    def _order(self, size: int, ids: Array | None, problem: Problem) -> Array:
        """The matrix's row for each row of the data: by name if both have names, and else by position."""
        data = problem.data
        if ids is not None and data.ids is not None and list(map(str, ids)) != list(map(str, data.ids)):
            rows = {str(name): row for row, name in enumerate(ids)}
            if len(rows) < size:
                raise DataError(
                    f"{self._origin} repeats a name, so its rows cannot be matched with the data's."
                )
            if missing := [str(name) for name in data.ids if str(name) not in rows]:
                raise DataError(f"{self._origin} has no row named {missing[0]!r}, which {data.origin} has.")
            return np.array([rows[str(name)] for name in data.ids])
        if size != problem.count:
            raise DataError(
                f"{self._origin} has {size:,} rows, and {problem.count:,} rows of {data.origin} are being mapped. "
                "Give a matrix of the same rows, or name the rows in both."
            )
        return np.arange(size)


class GivenDissimilarities(_Square, Dissimilarity):
    """Dissimilarities between the data's rows, made elsewhere or learned by an earlier run."""

    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ()

    def bind(self, problem: Problem) -> Distances:
        return Distances(problem.count, self._matrix(problem).__getitem__, str(self))


class GivenWeights(_Square, Affinity):
    """A weight for each pair of the data's rows, as given. An empty cell is 0."""

    def weights(self, problem: Problem) -> Matrix:
        return sparse.csr_array(np.nan_to_num(self._matrix(problem)))
