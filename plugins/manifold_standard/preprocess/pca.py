"""Principal component analysis as a preprocessing step."""

from typing import Self

import numpy as np
from pydantic import Field
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, svds

from manifold import (
    Array,
    Arrays,
    DataError,
    Dataset,
    Matrix,
    Problem,
    SpecError,
    Transform,
    parallel_map,
    spans,
)

_USUAL_DIMENSIONS = 50
_LARGEST_DIRECT = 2_000
_BLOCK_ROWS = 256


class PCA(Transform):
    """Keeps the directions of largest variance, which removes noise and speeds up the neighbour search."""

    dimensions: int | None = Field(
        default=None, ge=1, description="How many to keep. By default 50, or less on small data."
    )

    def resolve(self, problem: Problem) -> Self:
        return self.replace(dimensions=self._kept(problem.data))

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        _require_numbers(data)
        centre = np.asarray(data.stored.mean(axis=0, dtype=np.float64))
        axes = _axes(data.stored, centre, self._kept(data), rng)
        signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
        return {"centre": centre, "axes": np.ascontiguousarray(axes * signs)}

    def apply(self, fitted: Arrays, data: Dataset) -> Dataset:
        _require_numbers(data)
        centre, axes = fitted["centre"], fitted["axes"]

        def project(span: slice) -> Array:
            # Blocks of one shape, so that BLAS rounds a row alike in any batch.
            block, count = np.zeros((_BLOCK_ROWS, len(centre))), span.stop - span.start
            np.subtract(data.stored[span], centre, out=block[:count])
            return (block @ axes)[:count]

        if sparse.issparse(data.stored):
            values = data.stored @ axes - centre @ axes
        else:
            values = np.concatenate(parallel_map(project, spans(len(data), _BLOCK_ROWS)))
        names = tuple(f"pc{axis + 1}" for axis in range(axes.shape[1]))
        return data.replace(values=values, columns=names, image_shape=None)

    def invert(self, fitted: Arrays, values: Array) -> Array:
        return values @ fitted["axes"].T + fitted["centre"]

    def _kept(self, data: Dataset) -> int:
        rows, width = data.stored.shape
        if (self.dimensions or 0) > min(rows, width):
            raise SpecError(
                f"`pca` cannot keep {self.dimensions} dimensions of {rows:,} rows × {width:,} features; "
                f"the largest is {min(rows, width)}.",
                ("dimensions",),
            )
        return self.dimensions or min(_USUAL_DIMENSIONS, rows, width)


def _axes(values: Matrix, centre: Array, kept: int, rng: np.random.Generator) -> Array:
    rows, width = values.shape
    unit = float(max(values.max(), -values.min())) or 1.0

    def centred(span: slice) -> Array:
        return ((values[span].toarray() if sparse.issparse(values) else values[span]) - centre) / unit

    def scatter(span: slice) -> Array:
        block = centred(span)
        return block.T @ block

    if width <= min(rows, _LARGEST_DIRECT):
        total, blocks = np.zeros((width, width)), spans(rows, 2_048)
        for group in spans(len(blocks), 8):  # few partial sums are held at a time
            total = sum(parallel_map(scatter, blocks[group]), total)
        return linalg.eigh(total, subset_by_index=(width - kept, width - 1))[1][:, ::-1]
    if rows * width <= _LARGEST_DIRECT**2 or kept == min(rows, width):
        return linalg.svd(centred(slice(None)), full_matrices=False)[2][:kept].T
    values = values.astype(np.float64, copy=False)
    operator = LinearOperator(
        values.shape,
        matvec=lambda vector: (values @ vector.ravel() - centre @ vector.ravel()) / unit,
        rmatvec=lambda vector: (values.T @ vector.ravel() - centre * vector.sum()) / unit,
        dtype=np.float64,
    )
    if not (values.max(axis=0) - values.min(axis=0)).max():
        return np.eye(width, kept)  # ARPACK fails on equal rows, which are refused later with the cause
    _, sizes, axes = svds(operator, kept, v0=rng.standard_normal(min(rows, width)))
    return axes[np.argsort(-sizes)].T


def _require_numbers(data: Dataset) -> None:
    if data.categories:
        name = next(iter(data.categories))
        raise DataError(f"{data.origin}: column {name!r} holds text. Put `one_hot` before `pca`.")
    if not np.isfinite(data.stored.data if sparse.issparse(data.stored) else data.stored).all():
        entries = sparse.coo_array(data.stored)
        first = np.argmin(np.isfinite(entries.data))
        column = data.columns[entries.col[first]] if data.columns else int(entries.col[first]) + 1
        raise DataError(
            f"{data.origin}: the value in row {entries.row[first] + 1}, column {column!r} is missing (NaN) or "
            "infinite. Correct it, or put `impute` before `pca`."
        )
