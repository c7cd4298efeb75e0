"""y(x) = Σ_j α_j softmax_j(−|x − x_j|² / 2σ_j²), the mapping of kernel t-SNE (Gisbrecht, Schulz, Hammer, 2015).

The x_j are the distinct training rows. With K the softmax at those rows and Y their coordinates, the weights α
minimise |K α − Y|² + ridge |α − Y|². K is sparse, so nothing of size n × n is formed.
"""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.linalg import lsqr

from manifold import (
    Array,
    Arrays,
    BasisMapping,
    Dataset,
    Dissimilarity,
    Matrix,
    Neighbours,
    Placement,
    Problem,
    SpecError,
    State,
    build,
    notice,
    parallel_map,
    part,
    require_memory,
    spans,
)
from manifold._shared import gaps_of, nest, reach_of, unnest
from manifold_rbf import strongest, validation
from manifold_rbf.centres import distinct

_WIDTH_WITHOUT_A_MAP = 0.5
_VALIDATED_ROWS = 500
_PATCH = 16
_SAME_ROW = 1e-6  # of the narrowest scale; it allows for rounding in the preprocessing


class NormalizedGaussian(BasisMapping):
    """Kernel t-SNE's mapping: a blend of Gaussians on the training rows. It serves any method."""

    width: float | None = Field(
        default=None,
        ge=1e-3,
        le=1e3,
        description="σ, as a share of the distance between neighbouring rows. By default found by validation.",
    )
    bandwidths: Literal["shared", "per_point"] = Field(
        default="shared",
        description="That distance is the median over all rows, or each row's own as in the paper.",
    )
    neighbours: int = Field(default=32, ge=1, description="The most kernels that share in one row's place.")
    ridge: float = Field(
        default=1e-3, ge=0, description="Holds each weight near its row's coordinates; the paper has 0."
    )
    dissimilarity: Dissimilarity | None = part(
        None, "By default the map's own without labels or paths, if it can measure new rows; else euclidean."
    )

    def resolve(self, problem: Problem) -> Self:
        count, features = problem.data.values.shape
        remedy = "Reduce the features with `preprocess: [pca]`, or fit fewer rows with `train:`."
        require_memory(24 * count * features, f"The {self}, which keeps the training rows,", remedy)
        measure = self.dissimilarity or problem.dissimilarity.reference()
        if "new_rows" in measure.offers:
            return self.replace(dissimilarity=measure)
        if self.dissimilarity is not None:
            raise SpecError(
                f"The {self} must measure new rows, which the {measure} cannot. Leave its `dissimilarity` out, "
                "or choose one such as euclidean or cosine.",
                ("dissimilarity",),
            )
        return self.replace(dissimilarity=build(Dissimilarity, "euclidean"))

    def fit(self, problem: Problem, state: State) -> Arrays:
        settled = self.resolve(problem)
        if (weights := self.trained_weights(problem, state)) is not None:
            return problem.fitted_basis | {"weights": weights}
        fitted, homes, near = settled._survey(problem)
        totals = [np.bincount(homes, axis) for axis in state.coordinates.T]
        places = np.column_stack(totals) / np.bincount(homes)[:, None]
        fitted["width"] = np.array(self.width or settled._validated_width(problem, fitted, near, places))
        if self.bandwidths == "shared":
            indices, distances = _with_themselves(near, self.neighbours)
            basis = _sparse_basis(indices, distances**2 * _precisions(fitted)[0], len(places))
        else:
            basis = settled._basis_at(fitted, fitted["centres"])
        return fitted | {"weights": _least_squares(basis, places, self.ridge), "places": places}

    def place(self, fitted: Arrays, rows: Array) -> Placement:
        points, precisions = rows - fitted["origin"], _precisions(fitted)
        indices, exponents = self._strongest(fitted, points, precisions, self.neighbours)
        coordinates = (strongest.shares(exponents)[:, :, None] * fitted["weights"][indices]).sum(axis=1)
        if self.bandwidths == "per_point":  # the strongest kernel need not be the nearest
            precisions = np.full_like(precisions, precisions.max())
            indices, exponents = self._strongest(fitted, points, precisions, 1)
        nearest, distances = indices[:, 0], np.sqrt(exponents[:, 0] / precisions[0])
        if "places" in fitted:  # the ridge leaves a small misfit, and a training row should not show it
            known = distances <= _SAME_ROW * fitted["scales"][nearest]
            coordinates[known] = fitted["places"][nearest[known]]
        return Placement(coordinates, {"far": (distances > fitted["reach"]).astype(np.int8)})

    def fit_basis(self, problem: Problem) -> Arrays:
        remedy = "Use `mapping: rbf`, which has fewer centres, or `train:`."
        require_memory(40 * problem.count**2, f"Optimising inside the {self}", remedy)
        fitted = self.resolve(problem)._survey(problem)[0]
        return fitted | {"width": np.array(self.width or _WIDTH_WITHOUT_A_MAP)}

    def basis(self, fitted: Arrays, rows: Array) -> Array:
        return self._basis_at(fitted, rows - fitted["origin"]).toarray()

    def _survey(self, problem: Problem) -> tuple[Arrays, Array, Neighbours]:
        """The centres with their scales, each training row's centre, and each centre's neighbours."""
        features, measure = problem.dense_features, self._measure()
        first, homes = distinct(features)
        centres = features[first]
        if len(centres) > 1:
            data: Dataset = replace(problem.data.subset(first), values=centres)
            among_centres = problem.replace(data=data, dissimilarity=measure, restart=0).distances
            near = among_centres.neighbours(min(len(centres) - 1, max(self.neighbours - 1, _PATCH)))
        else:
            near = Neighbours(np.empty((1, 0), int), np.empty((1, 0)))
        gaps = gaps_of(near.distances)
        fitted = {
            "scales": np.full_like(gaps, np.median(gaps)) if self.bandwidths == "shared" else gaps,
            "reach": reach_of(gaps),
        }
        if self._is_euclidean():
            origin = np.median(centres[:: max(1, len(centres) // 1_000)], axis=0)
            centres = centres - origin
            fitted["norms"] = np.einsum("ij,ij->i", centres, centres)
        else:
            origin = np.zeros(centres.shape[1])
            fitted |= nest("dissimilarity", measure.fit(problem.data))
        return fitted | {"origin": origin, "centres": centres}, homes, near

    def _validated_width(self, problem: Problem, fitted: Arrays, near: Neighbours, places: Array) -> float:
        if len(places) < 3:
            return validation.WIDTHS[0]
        sample = problem.replace(restart=0).rng("width").permutation(len(places))[:_VALIDATED_ROWS]
        patches = _with_themselves(near, 1 + min(_PATCH, self.neighbours))[0][sample]
        blocks = (fitted["centres"][patch] for patch in patches)
        squares = np.stack([self._squares(fitted, block, block) for block in blocks])
        width = validation.best_width(patches, squares, fitted["scales"], places, self.ridge)
        notice(f"Validation on the training rows chose `mapping.width: {width}`.", warn=False)
        return width

    def _basis_at(self, fitted: Arrays, points: Array) -> Matrix:
        precisions = _precisions(fitted)

        def block(span: slice) -> Matrix:
            found = self._strongest(fitted, points[span], precisions, self.neighbours)
            return _sparse_basis(*found, len(precisions))

        return sparse.vstack(parallel_map(block, spans(len(points), 192)), format="csr")

    def _strongest(self, fitted: Arrays, points: Array, precisions: Array, k: int) -> tuple[Array, Array]:
        centres, k = fitted["centres"], min(k, len(precisions))
        if "norms" in fitted:
            return strongest.euclidean(np.ascontiguousarray(points), centres, fitted["norms"], precisions, k)
        return strongest.among(self._squares(fitted, points, centres) * precisions, k)

    def _squares(self, fitted: Arrays, points: Array, others: Array) -> Array:
        if "norms" in fitted:
            return np.square(points[:, None] - others).sum(axis=2)
        return self._measure().between(unnest("dissimilarity", fitted), points, others) ** 2

    def _measure(self) -> Dissimilarity:
        assert self.dissimilarity is not None, "`resolve` chooses it"
        return self.dissimilarity

    def _is_euclidean(self) -> bool:
        return type(self._measure()) is type(build(Dissimilarity, "euclidean"))


def _precisions(fitted: Arrays) -> Array:
    return 0.5 / (fitted["width"] * fitted["scales"]) ** 2


def _with_themselves(near: Neighbours, k: int) -> tuple[Array, Array]:
    """The k nearest centres of each centre, itself first."""
    own = np.arange(len(near.indices))
    return (
        np.column_stack([own, near.indices[:, : k - 1]]),
        np.column_stack([np.zeros(len(own)), near.distances[:, : k - 1]]),
    )


def _sparse_basis(indices: Array, exponents: Array, size: int) -> Matrix:
    shares = strongest.shares(exponents)
    kept = shares > 0
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    return sparse.csr_array((shares[kept], indices[kept], starts), shape=(len(indices), size))


def _least_squares(basis: Matrix, places: Array, ridge: float) -> Array:
    def correction(misfit: Array) -> Array:
        tolerance = 1e-5 if ridge else 1e-10
        return lsqr(basis, misfit, np.sqrt(ridge), tolerance, tolerance, iter_lim=2_000)[0]

    return places + np.column_stack(parallel_map(correction, list((places - basis @ places).T)))
