"""Mappings made of affine charts, which can take every form of the eigenproblem and have an inverse."""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, BasisMapping, Placement, Problem, State, require_memory
from manifold_spectral import inverse
from manifold_spectral.transformational import projected, whitening

_TOLERANCE = 1e-4
_SAMPLE = 20_000


class ProjectiveMapping(BasisMapping):
    """y = (basis(x) W + offset) / divisor(x). Offering "projective" says that it applies the last two."""

    offers: ClassVar[tuple[str, ...]] = ("basis", "projective", "inverse")

    inverse: Literal["regression", "pseudo_inverse"] = Field(
        default="regression",
        description="Each chart's way back: fitted to the rows it covers, or the paper's pseudo-inverse.",
    )

    @abstractmethod
    def _posteriors(self, fitted: Arrays, rows: Array) -> Array:
        """Each chart's share in each row."""

    @abstractmethod
    def _charts(self, fitted: Arrays) -> tuple[Array, Array, Array]:
        """The charts' centres, their blocks of the weights as features × dimensions, and their width."""

    def fit(self, problem: Problem, state: State) -> Arrays:
        names = ("weights", "offset", "divisor", "least_divisor")
        solved = {name: state.memory[name] for name in names if name in state.memory}
        if "weights" not in solved:
            solved = _least_squares(problem.basis, state.coordinates.astype(np.float64))
        fitted = problem.fitted_basis | solved
        if self.inverse == "pseudo_inverse":
            centres, slopes, width = self._charts(fitted)
            return fitted | inverse.by_blocks(centres, self.place(fitted, centres).coordinates, slopes, width)
        sample = problem.rng("inverse").permutation(problem.count)[:_SAMPLE]
        rows = problem.dense_features[sample]
        places = projected(fitted, problem.basis[sample])
        return fitted | inverse.by_regression(rows, places, self._posteriors(fitted, rows).argmax(axis=1))

    def place(self, fitted: Arrays, rows: Array) -> Placement:
        return Placement(projected(fitted, self.basis(fitted, rows)))

    def invert(self, fitted: Arrays, coordinates: Array) -> Array:
        return inverse.blend(fitted, coordinates)

    def _require_memory(self, count: int, size: int, remedy: str) -> None:
        needed = 8 * (5 * count * size + 6 * size * min(size, count))
        require_memory(needed, f"The {self}, with {size:,} basis functions at {count:,} rows,", remedy)


class Linear(ProjectiveMapping):
    """A linear projection of the features, as in LPP. It has an inverse."""

    def resolve(self, problem: Problem) -> Self:
        self._require_memory(
            problem.count, problem.data.values.shape[1], "Use `preprocess: [pca]`, or `train:`."
        )
        return self

    def fit_basis(self, problem: Problem) -> Arrays:
        return {"origin": problem.dense_features.mean(axis=0)}

    def basis(self, fitted: Arrays, rows: Array) -> Array:
        return np.ascontiguousarray(rows, np.float64)

    def _posteriors(self, fitted: Arrays, rows: Array) -> Array:
        return np.ones((len(rows), 1))

    def _charts(self, fitted: Arrays) -> tuple[Array, Array, Array]:
        return fitted["origin"][None], fitted["weights"][None], np.array(1.0)


def fitted_weights(basis: Array, coordinates: Array) -> Array:
    """The W for which basis × W is nearest to the coordinates."""
    transform = whitening(basis, np.ones(len(basis)), _TOLERANCE)
    return transform @ ((basis @ transform).T @ coordinates)


def _least_squares(basis: Array, coordinates: Array) -> Arrays:
    mean = basis.mean(axis=0)
    weights = fitted_weights(basis - mean, coordinates)
    return {"weights": weights, "offset": coordinates.mean(axis=0) - mean @ weights}
