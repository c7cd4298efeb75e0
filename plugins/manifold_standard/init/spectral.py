"""The Laplacian eigenmap of the affinity as a start, with each component of the graph in a place of its own."""

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import Array, Problem, notice
from manifold_standard.init.computed import Informed, PrincipalAxes
from manifold_standard.init.smoothest import smoothest

_PLACING_SAMPLE = 1_000
_SMALLEST_UNFOLDED = 12  # a smaller component has no shape that the descent would miss


class Spectral(Informed):
    """The Laplacian eigenmap of the affinity. It also serves a disconnected graph."""

    iterations: int = Field(default=300, ge=1, description="The most rounds of smoothing along the affinity.")
    radius: float | None = Field(
        default=None,
        gt=1,
        description="Scale every axis alike, and draw far points in to this many times `scale`.",
    )

    def axes(self, problem: Problem) -> Array:
        weights, rng = problem.weights, problem.rng("spectral")
        count, labels = connected_components(
            weights, connection="strong"
        )  # the quick way, as it is symmetric
        sizes = np.bincount(labels)
        axes = _centres(problem, labels, sizes)[labels]
        order = np.argsort(labels, kind="stable")
        for rows in np.split(order, np.cumsum(sizes)[:-1]):
            if count > 1 and len(rows) < _SMALLEST_UNFOLDED:
                continue
            part = weights if count == 1 else weights[rows][:, rows]
            shape, converged = smoothest(part, problem.dimensions, self.iterations, rng)
            if not converged:
                notice("The spectral start has not converged, and may be folded. Raise `init.iterations`.")
            axes[rows, : shape.shape[1]] += np.sqrt(len(rows) / problem.count) * shape / shape.std(axis=0)
        return axes if self.radius is None else _rounded(axes, self.radius)


def _rounded(axes: Array, radius: float) -> Array:
    """An eigenvector may be spent on a small, loosely tied group, which only exaggeration would draw back in."""
    axes = axes - np.median(axes, axis=0)
    units = np.quantile(np.abs(axes), 0.68, axis=0)
    axes = axes / np.where(units > 0, units, 1)
    lengths = np.linalg.norm(axes, axis=1, keepdims=True) / (radius * np.sqrt(axes.shape[1] / 2)) + 1e-12
    return axes * np.tanh(lengths) / lengths


def _centres(problem: Problem, labels: Array, sizes: Array) -> Array:
    """Where the features put each component, or else anywhere. The largest is at the origin."""
    centres = problem.rng("components").standard_normal((len(sizes), problem.dimensions))
    if problem.data.kind == "features" and len(sizes) > 1:
        means = sparse.csr_array((1 / sizes[labels], (labels, np.arange(len(labels)))))
        known = means @ PrincipalAxes().axes(problem, _PLACING_SAMPLE)
        centres *= 0.05
        centres[:, : known.shape[1]] += known / (known[:, 0].std() or 1.0)
    return 2 * (centres - centres[sizes.argmax()])
