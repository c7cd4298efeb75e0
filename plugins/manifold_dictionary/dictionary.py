"""D = Σ_l α_l D^l: a mixture of measures, each scaled to a median of 1 (Rice, equation 3)."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from manifold import (
    Array,
    DataError,
    Dissimilarity,
    Distances,
    Problem,
    SpecError,
    build,
    notice,
    parallel_map,
    part,
    require_memory,
    spans,
)
from manifold_dictionary.measure import require_variation

TABLE_1 = (
    "euclidean", "weighted_euclidean", "cityblock", "chebyshev", "minkowski", "mahalanobis", "median", "dice",
    "tanimoto", "cosine", "divergence", "bray_curtis", "soergel", "wave_hedges", "geodesic",
)  # fmt: skip
_POWER_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class Entries:
    """The scaled measures as an L × n × n array in single precision, holding 0 where `unknown` is set."""

    matrices: Array
    unknown: Array | None
    eigenvalues: Array

    def mixture(self, weights: Array) -> Array:
        """Σ_l weight_l D^l, with NaN for the pairs that no measure knows."""
        mixed = np.empty(self.matrices.shape[1:])

        def fill(span: slice) -> None:
            mixed[span] = np.einsum("l,lij->ij", weights, self.matrices[:, span])

        parallel_map(fill, spans(len(mixed), 64))
        if self.unknown is not None:
            mixed[self.unknown] = np.nan
        return mixed


class Dictionary(Dissimilarity):
    """A weighted mixture of any dissimilarities. `dictionary_learning` can learn how to combine them."""

    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ("dictionary", "categories")

    measures: Annotated[tuple[Dissimilarity, ...], Field(min_length=1)] | None = part(
        None, "By default those of the paper's 15 that suit the data. Maps are judged by the first."
    )
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        default=None, description="One for each measure; by default in proportion to its largest eigenvalue."
    )

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and (
            len(self.weights) != len(self.measures or ()) or not any(self.weights)
        ):
            raise ValueError("`weights` needs `measures`, and one number for each of them, not all 0.")
        return self

    def resolve(self, problem: Problem) -> Self:
        size = self._size(problem)
        require_memory(
            (4 * size + 32) * problem.count**2,
            f"A dictionary of {size} measures on all pairs of {problem.count:,} rows",
        )
        if self.measures is None:
            return self.replace(measures=_usable(_default_names(problem), problem))
        for measure in self.measures:
            if (
                problem.data.categories
                and "data.features" in measure.needs
                and "categories" not in measure.offers
            ):
                raise SpecError(
                    f"The {measure} cannot compare the text in column {next(iter(problem.data.categories))!r}. "
                    "Use `gower`, or `preprocess: [one_hot]`.",
                    ("measures",),
                )
            require_variation(measure, problem)
        return self

    def bind(self, problem: Problem) -> Distances:
        mixed = self.entries(problem).mixture(self.shares(problem))
        return Distances(problem.count, mixed.__getitem__, str(self))

    def reference(self) -> Dissimilarity:
        return self.measures[0].reference() if self.measures else build(Dissimilarity, TABLE_1[0])

    def entries(self, problem: Problem) -> Entries:
        measures = self.measures or self.resolve(problem).measures or ()
        return problem.shared(("entries", *measures), lambda: _entries(measures, problem))

    def shares(self, problem: Problem) -> Array:
        """α, which sums to 1."""
        weights = np.array(self.weights or self.entries(problem).eigenvalues)
        return weights / weights.sum()

    def names(self) -> list[str]:
        """A label for each measure. Those of one kind are told apart by their file, or else by number."""
        specs = [measure.to_spec() for measure in self.measures or ()]
        names = [_label(spec) for spec in specs]
        return [f"{name} ({place})" if names.count(name) > 1 else name for place, name in enumerate(names, 1)]

    def _size(self, problem: Problem) -> int:
        return len(self.measures or _default_names(problem))


def _label(spec: dict[str, Any]) -> str:
    return str(spec.get("path") or spec["name"]).replace("\\", "/").rpartition("/")[2]


def _default_names(problem: Problem) -> tuple[str, ...]:
    if problem.data.kind != "features":
        return ("shortest_path",) if problem.data.is_graph else ("precomputed",)
    return ("gower",) if problem.data.categories else TABLE_1


def _usable(names: tuple[str, ...], problem: Problem) -> tuple[Dissimilarity, ...]:
    usable = []
    for name in names:
        try:
            measure = build(Dissimilarity, name).resolve(problem)
            require_variation(measure, problem)
            usable.append(measure)
        except DataError as error:
            if name == names[0]:
                raise
            notice(f"`{name}` is left out of the dictionary. {str(error).partition('. ')[0].rstrip('.')}.")
    return tuple(usable)


def _entries(measures: tuple[Dissimilarity, ...], problem: Problem) -> Entries:
    matrices = np.empty((len(measures), problem.count, problem.count), np.float32)
    gaps = False
    for matrix, measure in zip(matrices, measures, strict=True):
        pairs = problem.replace(dissimilarity=measure).distances.pairs()
        sample = pairs[:: max(1, problem.count // 300)]
        sample = sample if (sample > 0).any() else pairs
        # The median, as one outlier would shrink everything else under the mean.
        np.multiply(pairs, 0.5 / np.median(sample[sample > 0]), out=matrix, casting="same_kind")
        matrix += matrix.T.copy()
        gaps = gaps or not np.isfinite(matrix).all()
    unknown = _fill_gaps(matrices) if gaps else None
    return Entries(matrices, unknown, np.array(parallel_map(_largest_eigenvalue, list(matrices))))


def _fill_gaps(matrices: Array) -> Array:
    """Where a measure is unknown, the mean of the others stands in. Returns the pairs that none knows."""
    unknown = np.empty(matrices.shape[1:], bool)
    for span in spans(len(unknown), 64):
        block = matrices[:, span]
        known = np.isfinite(block)
        counts = known.sum(axis=0)
        np.copyto(
            block, block.sum(axis=0, where=known) / np.maximum(counts, 1), where=~known, casting="same_kind"
        )
        unknown[span] = counts == 0
    return unknown


def _largest_eigenvalue(matrix: Array) -> float:
    """By power iteration. It converges from a constant vector, as no entry is negative."""
    vector, value = np.full(len(matrix), len(matrix) ** -0.5, np.float32), 0.0
    for _ in range(_POWER_ITERATIONS):
        vector = matrix @ vector
        before, value = value, float(np.linalg.norm(vector))
        if value - before <= 1e-6 * value:
            break
        vector /= value
    return value
