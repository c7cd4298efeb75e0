"""Brand's mixture of affine maps. Kernel k adds the basis functions [K_k (x − μ_k); 1] p_k(x) / Σ_l p_l(x).

p_k is a Gaussian about the centre μ_k, and K_k is the identity or the kernel's local principal axes.
"""

import warnings
from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.cluster.vq import kmeans2
from scipy.linalg import svd
from scipy.spatial.distance import cdist
from scipy.special import softmax

from manifold import Array, Arrays, Placement, Problem, SpecError, parallel_map, spans
from manifold._shared import kmeans_plus_plus
from manifold_spectral.projective import ProjectiveMapping

_SAMPLE = 10_000
_REACH = 1.5
_PATCH = 300  # the most points that fix a kernel's principal axes
_ALL_FEATURES_UP_TO = 5


class AffineMixture(ProjectiveMapping):
    """The kernel eigenmap's mapping: local affine maps, blended by Gaussian kernels. It has an inverse."""

    kernels: int | None = Field(
        default=None, ge=1, description="The number of kernels. By default 64, or less on few rows."
    )
    centres: Literal["kmeans", "random"] = Field(
        default="kmeans", description="The kernels sit on cluster centres, or on random rows as in the paper."
    )
    width: float = Field(
        default=0.3, gt=0, description="σ, as a share of the median distance from a centre to the next."
    )
    sigma: float | None = Field(
        default=None, gt=0, description="σ in the features' units, in place of `width`."
    )
    local_dimensions: int | None = Field(
        default=None,
        ge=0,
        description="Each kernel's principal axes. By default all of up to 5 features, and otherwise 5.",
    )

    def resolve(self, problem: Problem) -> Self:
        count, features = problem.data.values.shape
        for key, largest in (("kernels", count), ("local_dimensions", features)):
            if (getattr(self, key) or 0) > largest:
                raise SpecError(
                    f"{key} = {getattr(self, key)} is impossible with {count} rows of {features} features; the "
                    f"largest is {largest}.",
                    (key,),
                )
        local = self.local_dimensions
        if local is None:
            local = min(features, max(_ALL_FEATURES_UP_TO, problem.dimensions))
        kernels = self.kernels or max(1, min(64, count // (3 * (local + 1))))
        self._require_memory(
            count, kernels * (local + 1), "Use fewer `kernels` or `local_dimensions`, or `train:`."
        )
        return self.replace(kernels=kernels, local_dimensions=local)

    def fit_basis(self, problem: Problem) -> Arrays:
        chosen, rng = self.resolve(problem), problem.rng("kernels")
        sample = problem.data.values[rng.permutation(problem.count)[: max(_SAMPLE, chosen.kernels or 1)]]
        sample = sample.toarray() if sparse.issparse(sample) else sample
        origin = np.median(sample, axis=0)
        sample = sample - origin
        centres = chosen._centres(sample, rng)
        apart = cdist(centres, centres if len(centres) > 1 else sample)
        spacing = np.median(np.min(apart, axis=1, where=apart > 0, initial=apart.max())) or 1.0
        sigma = self.sigma or self.width * spacing
        fitted = {"origin": origin, "sigma": np.array(sigma), "centres": centres / sigma}
        # A quantile, so that one outlier cannot switch the flag off. A row that is a centre has no gap to tell.
        to_centres = cdist(sample, centres)
        gaps = np.min(to_centres, axis=1, where=to_centres > 0, initial=np.inf)
        fitted["reach"] = np.array(_REACH * np.quantile(gaps, 0.99, method="lower") / sigma)
        if chosen.local_dimensions != sample.shape[1]:
            fitted["axes"] = _local_axes(sample / sigma, fitted["centres"], chosen.local_dimensions or 0)
        return fitted

    def basis(self, fitted: Arrays, rows: Array) -> Array:
        def block(span: slice) -> Array:
            points, centres = (rows[span] - fitted["origin"]) / fitted["sigma"], fitted["centres"]
            if "axes" in fitted:
                axes = fitted["axes"]
                local = np.einsum("nf,klf->nkl", points, axes) - np.einsum("kf,klf->kl", centres, axes)
            else:
                local = points[:, None] - centres
            homogeneous = np.concatenate([local, np.ones((*local.shape[:2], 1))], axis=2)
            return (homogeneous * self._posteriors(fitted, rows[span])[:, :, None]).reshape(len(points), -1)

        return np.concatenate(parallel_map(block, spans(len(rows), 512)))

    def place(self, fitted: Arrays, rows: Array) -> Placement:
        gaps = cdist((rows - fitted["origin"]) / fitted["sigma"], fitted["centres"]).min(axis=1)
        far = (gaps > fitted["reach"]).astype(np.int8)
        return Placement(super().place(fitted, rows).coordinates, {"far": far})

    def _posteriors(self, fitted: Arrays, rows: Array) -> Array:
        points = (rows - fitted["origin"]) / fitted["sigma"]
        return softmax(-cdist(points, fitted["centres"], "sqeuclidean") / 2, axis=1)

    def _charts(self, fitted: Arrays) -> tuple[Array, Array, Array]:
        centres, sigma = fitted["centres"], fitted["sigma"]
        slopes = fitted["weights"].reshape(len(centres), -1, fitted["weights"].shape[1])[:, :-1]
        if "axes" in fitted:
            slopes = fitted["axes"].transpose(0, 2, 1) @ slopes
        return fitted["origin"] + sigma * centres, slopes / sigma, sigma

    def _centres(self, sample: Array, rng: np.random.Generator) -> Array:
        distinct = sample[np.sort(np.unique(sample, axis=0, return_index=True)[1])]
        if self.centres == "random" or len(distinct) <= (self.kernels or 1):
            return distinct[: self.kernels]
        # A cluster that runs empty keeps its centre, which is fine.
        with warnings.catch_warnings(action="ignore"):
            return kmeans2(
                distinct, distinct[kmeans_plus_plus(distinct, self.kernels or 1, rng)], minit="matrix"
            )[0]


def _local_axes(points: Array, centres: Array, wanted: int) -> Array:
    """For each kernel, the leading principal axes of the points nearest to it, as rows."""
    size = min(len(points), max(4 * wanted, min(_PATCH, 2 * len(points) // len(centres))))

    def axes_of(centre: Array) -> Array:
        patch = points[np.argsort(cdist(centre[None], points, "sqeuclidean")[0], kind="stable")[:size]]
        axes = svd(patch - patch.mean(axis=0), full_matrices=False)[2][:wanted]
        return np.pad(axes, ((0, wanted - len(axes)), (0, 0)))

    return np.stack(parallel_map(axes_of, list(centres)))
