"""d(x, x′) = ∫ sqrt(δᵀ (J + (ε/σ)² I) δ) dt along the straight line, δ = x′ − x (Gisbrecht, Schulz, Hammer, 2015).

J(x) is the Fisher information of a Parzen estimate of p(class | x) with width σ, and ε is `base_weight`.
"""

import threading
from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import (
    Array,
    DataError,
    Dissimilarity,
    Distances,
    Neighbours,
    Problem,
    SpecError,
    build,
    notice,
    parallel_map,
    part,
    require_memory,
    spans,
)
from manifold._shared import label_codes
from manifold_fisher import parzen, path

_ALL_PAIRS_UP_TO = 5_000
_SUPPORT, _SUPPORT_OF_MANY = 2_000, 500
_CANDIDATES = 200
_VALIDATED_ROWS = 1_000
_TILE = 256


class Fisher(Dissimilarity):
    """Path length under the Fisher metric of the labels: long across class borders, short within a class."""

    needs: ClassVar[tuple[str, ...]] = ("data.labels",)
    offers: ClassVar[tuple[str, ...]] = ()

    base: Dissimilarity | None = part(
        None, "The distances that it bends. By default euclidean, or those in the data."
    )
    sigma: float | None = Field(
        default=None,
        gt=0,
        description="The Parzen width, in the base's units. By default found by validation.",
    )
    segments: int = Field(default=5, ge=1, le=1_000, description="The paper's T: the pieces of each path.")
    base_weight: float = Field(
        default=0.1, ge=0, description="The share of base distance that keeps a pure region from collapsing."
    )
    support: int | None = Field(
        default=None,
        ge=2,
        description=f"The labelled rows that estimate the metric. By default up to {_SUPPORT:,}, and "
        f"{_SUPPORT_OF_MANY} above {_ALL_PAIRS_UP_TO:,} rows.",
    )
    candidates: int | None = Field(
        default=None,
        ge=1,
        description="A row's neighbours are sought among this many of its nearest under the base. By default "
        f"all rows, and {_CANDIDATES} above {_ALL_PAIRS_UP_TO:,} rows.",
    )

    def resolve(self, problem: Problem) -> Self:
        data, count = problem.data, problem.count
        if data.is_graph or (data.kind == "distances" and sparse.issparse(data.values)):
            raise SpecError(
                f"The {self} needs features or a full matrix of distances, and {data.origin} is a graph. "
                "Choose another dissimilarity."
            )
        sizes = np.bincount(_classes(problem) + 1)[1:]
        if len(sizes) < 2:
            raise DataError(
                f"The {self} needs at least 2 classes among the training rows; {data.origin} has {len(sizes)}."
            )
        labelled = int(sizes.sum())
        if len(sizes) > max(10, labelled // 2):
            raise DataError(
                f"The {self} needs classes, and {data.origin} has {len(sizes):,} different labels on "
                f"{labelled:,} rows. Name another column with `data.label`, or bin the values."
            )
        for key, largest in (("support", labelled), ("candidates", count - 1)):
            if (getattr(self, key) or 0) > largest:
                raise SpecError(
                    f"{key} = {getattr(self, key)} is impossible with {labelled:,} labelled rows of {count:,}; "
                    f"the largest is {largest}.",
                    (key,),
                )
        few = count <= _ALL_PAIRS_UP_TO
        support = self.support or min(labelled, _SUPPORT if few else _SUPPORT_OF_MANY)
        candidates = self.candidates or (count - 1 if few else _CANDIDATES)
        needed = 8 * count * (support + 3 * candidates)
        require_memory(needed, f"The {self} on {count:,} rows", "Use a smaller `support`, or `train:`.")
        base = self.base or build(Dissimilarity, "euclidean" if data.kind == "features" else "precomputed")
        return self.replace(base=base.resolve(problem), support=support, candidates=candidates)

    def bind(self, problem: Problem) -> Distances:
        return _Bound(self.resolve(problem), problem)

    def reference(self) -> Dissimilarity:
        return (self.base or build(Dissimilarity, "euclidean")).reference()


class _Bound(Distances):
    def __init__(self, measure: Fisher, problem: Problem) -> None:
        super().__init__(problem.count, self._measure_rows, str(measure))
        assert measure.support and measure.candidates
        self._base = problem.replace(dissimilarity=measure.base).distances
        self._candidates, self._times = measure.candidates, path.midpoints(measure.segments)
        classes, rng = _classes(problem), problem.rng("fisher")
        support = parzen.support_of(classes, measure.support, rng)
        self._starts = np.flatnonzero(np.diff(classes[support], prepend=-1, append=-1))

        squares = np.empty((self.count, len(support)))

        def fill(span: slice) -> None:
            squares[:, span] = self._base_rows(support[span]).T ** 2

        parallel_map(fill, spans(len(support), 64))
        sigma = measure.sigma
        if sigma is None:
            asked = rng.permutation(np.flatnonzero(classes >= 0))[:_VALIDATED_ROWS]
            others = np.where(asked[:, None] == support, np.inf, squares[asked])
            sigma = parzen.validated_width(others, classes[asked, None] == classes[support])
            notice(
                f"Validation on the training labels chose the Parzen width `sigma: {sigma:.4g}`.", warn=False
            )
        squares -= squares.min(axis=1, keepdims=True)
        squares /= 2 * sigma**2
        self._exponents, self._flatness = squares, measure.base_weight / sigma
        self._matrix: Array | None = None
        self._lock = threading.Lock()

    def pairs(self) -> Array:
        require_memory(16 * self.count**2, f"Fisher distances between all pairs of {self.count:,} rows")
        return self._all_pairs().copy()

    def neighbours(self, k: int) -> Neighbours:
        wanted = max(self._candidates, min(self.count - 1, 2 * k))
        if wanted == self.count - 1:
            self._all_pairs()
            return super().neighbours(k)
        near = self._base.neighbours(wanted)
        found = Neighbours(np.empty((self.count, k), np.int32), np.empty((self.count, k)))

        def fill(span: slice) -> None:
            columns = near.indices[span].astype(np.int64)
            rows = np.repeat(np.arange(span.start, span.stop), wanted)
            flat = (self._flatness * near.distances[span].astype(np.float64).ravel()) ** 2
            ends = self._exponents, self._exponents, rows, columns.ravel()
            lengths = path.some_lengths(*ends, flat, self._starts, self._times).reshape(columns.shape)
            order = np.argsort(lengths, kind="stable")[:, :k]
            found.indices[span] = np.take_along_axis(columns, order, axis=1)
            found.distances[span] = np.take_along_axis(lengths, order, axis=1)

        parallel_map(fill, spans(self.count, 32))
        return found

    def _measure_rows(self, indices: Array) -> Array:
        if self._candidates == self.count - 1:
            return self._all_pairs()[indices]
        return self._lengths(indices, 0)

    def _all_pairs(self) -> Array:
        """Each pair is measured once, and kept."""
        with self._lock:
            if self._matrix is None:
                matrix = np.empty((self.count, self.count))

                def fill(span: slice) -> None:
                    band = self._lengths(np.arange(span.start, span.stop), span.start)
                    square = np.triu(band[:, : len(band)], 1)
                    band[:, : len(band)] = square + square.T
                    matrix[span, span.start :], matrix[span.start :, span] = band, band.T

                parallel_map(fill, spans(self.count, _TILE))
                self._matrix = matrix
        return self._matrix

    def _lengths(self, indices: Array, start: int) -> Array:
        """From these rows to every row from `start` on."""
        own, others = self._exponents[indices], self._exponents[start:]
        flat = (self._flatness * self._base_rows(indices)[:, start:]) ** 2
        tiles = spans(len(others), _TILE)
        return np.hstack(
            [path.all_lengths(own, others[tile], flat[:, tile], self._starts, self._times) for tile in tiles]
        )

    def _base_rows(self, indices: Array) -> Array:
        block = self._base.rows(indices)
        if not np.isfinite(block).all():
            row, column = np.argwhere(~np.isfinite(block))[0]
            raise DataError(
                f"The {self._name} needs every distance, and that between rows {indices[row] + 1} and "
                f"{column + 1} is unknown. Fill it in, or choose another dissimilarity."
            )
        return block


def _classes(problem: Problem) -> Array:
    return label_codes(problem.data.labels)
