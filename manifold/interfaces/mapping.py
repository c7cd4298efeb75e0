"""Functions from the input space to the map."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from manifold.data import Array, Arrays
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    from manifold.interfaces.optimizer import State
    from manifold.interfaces.problem import Problem


@dataclass(frozen=True, eq=False)
class Placement:
    """Where rows land, and further columns for embedding.csv.

    The column "far", if there is one, is 1 for a row far from all training rows and otherwise 0.
    """

    coordinates: Array
    points: Arrays = field(default_factory=dict)


class Mapping(Component):
    """Places new rows in a finished map. It may offer "inverse", and "sparse_rows" to get those as CSR.

    One that does not need "data.features" is given each new point's distances or links to the old points.
    """

    slot: ClassVar[str] = "mapping"
    needs: ClassVar[tuple[str, ...]] = ("data.features",)

    @abstractmethod
    def fit(self, problem: Problem, state: State) -> Arrays:
        """Everything that `place` needs, given the optimiser's last state."""

    @abstractmethod
    def place(self, fitted: Arrays, rows: Array) -> Placement:
        """Place a dense block of preprocessed rows. A row's place must not depend on the other rows."""

    def invert(self, fitted: Arrays, coordinates: Array) -> Array:
        """The preprocessed rows that these coordinates stand for."""
        raise NotImplementedError


class BasisMapping(Mapping):
    """A mapping y = basis(x) W, linear in its weights.

    By default W is fitted to the finished map by least squares. An optimiser that needs "mapping.basis"
    works inside `problem.basis` instead, and leaves the weights it found in `state.memory["weights"]`.
    """

    offers: ClassVar[tuple[str, ...]] = ("basis",)

    @abstractmethod
    def fit_basis(self, problem: Problem) -> Arrays:
        """The centres, widths or whatever else fixes the basis functions."""

    @abstractmethod
    def basis(self, fitted: Arrays, rows: Array) -> Array:
        """One row of basis values for each row of features."""

    def fit(self, problem: Problem, state: State) -> Arrays:
        weights = self.trained_weights(problem, state)
        if weights is None:
            weights = np.linalg.lstsq(problem.basis, state.coordinates.astype(np.float64))[0]
        return problem.fitted_basis | {"weights": weights}

    def trained_weights(self, problem: Problem, state: State) -> Array | None:
        """The weights that the optimiser left, provided that they are what gave its coordinates."""
        weights, coordinates = state.memory.get("weights"), state.coordinates
        if weights is None or weights.shape[1:] != coordinates.shape[1:]:
            return None
        if len(weights) != problem.basis.shape[1]:
            return None
        misfit = np.linalg.norm(problem.basis @ weights - coordinates)
        return weights if misfit <= 1e-4 * np.linalg.norm(coordinates) else None

    def place(self, fitted: Arrays, rows: Array) -> Placement:
        return Placement(self.basis(fitted, rows) @ fitted["weights"])
