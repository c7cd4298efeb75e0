"""Starting coordinates computed from the data."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, svds

from manifold import Array, Initializer, Matrix, Problem, parallel_map, spans

_SCALE = "The typical distance from the origin along the first axis."
_JITTER = 0.01
_PCA_SAMPLE = 10_000
_DENSE_UP_TO = 10_000_000


class Random(Initializer):
    """Independent Gaussian coordinates."""

    scale: float = Field(default=1e-4, gt=0, description="Their standard deviation.")

    def start(self, problem: Problem) -> Array:
        return self.scale * problem.rng("init").standard_normal(problem.shape)


class Informed(Initializer):
    scale: float = Field(default=1e-4, gt=0, description=_SCALE)

    @abstractmethod
    def axes(self, problem: Problem) -> Array:
        """At most `problem.dimensions` columns, the most important first."""

    def start(self, problem: Problem) -> Array:
        key = ("start", self, problem.dissimilarity, problem.affinity, problem.dimensions)
        axes = problem.shared(key, lambda: self.axes(problem.replace(restart=0)))
        axes = axes - np.median(axes, axis=0)
        # A quantile and a cap, so that an outlier neither shrinks the others to a point nor starts far away.
        unit = np.quantile(np.abs(axes[:, 0]), 0.68) or np.abs(axes).max() or 1.0
        # The jitter parts duplicates, fills axes that the data cannot, and makes restarts differ.
        coordinates = _JITTER * problem.rng("init").standard_normal(problem.shape)
        coordinates[:, : axes.shape[1]] += np.clip(axes / unit, -10, 10)
        return self.scale * coordinates


class PrincipalAxes(Informed):
    """The features' leading principal components, which keep the large-scale arrangement."""

    needs: ClassVar[tuple[str, ...]] = ("data.features",)

    def axes(self, problem: Problem, sampled: int = _PCA_SAMPLE) -> Array:
        values, rng = problem.data.stored, problem.rng("pca")
        sample = values[np.sort(rng.permutation(problem.count)[:sampled])].astype(np.float64, copy=False)
        if sparse.issparse(sample) and sample.shape[0] * sample.shape[1] <= _DENSE_UP_TO:
            sample = sample.toarray()
        centre, directions = _principal_directions(sample, problem.dimensions, rng)
        directions *= np.sign(directions[np.abs(directions).argmax(axis=0), np.arange(directions.shape[1])])

        def project(span: slice) -> Array:
            if sparse.issparse(sample):
                return values[span] @ directions - centre @ directions
            return (values[span] - centre) @ directions

        return np.concatenate(parallel_map(project, spans(problem.count, 2_048)))


def _principal_directions(sample: Matrix, wanted: int, rng: np.random.Generator) -> tuple[Array, Array]:
    if not sparse.issparse(sample):
        middle, blocks = np.median(sample[::10], axis=0), spans(len(sample), 256)
        radii = np.concatenate(parallel_map(lambda span: np.abs(sample[span] - middle).max(axis=1), blocks))
        usual = radii <= (100 * np.quantile(radii, 0.75) or np.inf)  # an outlier would take an axis
        sample = sample if usual.all() else sample[usual]
    centre = sample.mean(axis=0)
    if not sparse.issparse(sample) and sample.shape[1] <= 1_000:

        def scatter(span: slice) -> Array:
            rows = sample[span] - centre
            return rows.T @ rows

        total = sum(parallel_map(scatter, spans(len(sample), 1_280)))
        return centre, np.linalg.eigh(total)[1][:, ::-1][:, :wanted].copy()
    if not sparse.issparse(sample) and len(sample) <= 200:
        return centre, np.linalg.svd(sample - centre, full_matrices=False)[2][:wanted].T.copy()
    unit = 1 / abs(sample).max()
    centred = LinearOperator(
        sample.shape,
        lambda v: unit * (sample @ v.ravel() - centre @ v.ravel()),
        lambda u: unit * (sample.T @ u.ravel() - centre * u.sum()),
        dtype=np.float64,
    )
    rank = min(wanted, min(sample.shape) - 1)
    return centre, svds(centred, rank, v0=rng.standard_normal(min(sample.shape)))[2][::-1].T.copy()
