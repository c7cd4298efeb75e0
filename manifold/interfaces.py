"""The slots of the pipeline. `Mapping` has a file of its own.

data -> Transform -> Dissimilarity -> Affinity -> Objective(Kernel) -> Optimizer -> coordinates -> Metric
"""

from __future__ import annotations

import weakref
from abc import abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from manifold.component import Component
from manifold.data import Array, Arrays, Dataset, Kind, Matrix
from manifold.distances import Distances
from manifold.errors import NumericalError
from manifold.findings import Findings, Outcome

if TYPE_CHECKING:
    from manifold.loss import Loss, State
    from manifold.problem import Problem


class Source(Component):
    """A data set known by name: `data: {name: ...}`."""

    slot: ClassVar[str] = "dataset"

    @abstractmethod
    def load(self) -> Dataset: ...


class Reader(Component):
    """A file format: `data: {path: ...}`. It is registered under the suffix that it reads."""

    slot: ClassVar[str] = "reader"

    path: Path = Field(description="The file, relative to the spec.")
    kind: Kind | None = Field(default=None, description="What the file holds; features unless it says.")

    @abstractmethod
    def load(self) -> Dataset: ...


class Transform(Component):
    """A preprocessing step: fitted on the training rows, then applied to any rows, each on its own."""

    slot: ClassVar[str] = "transform"
    needs: ClassVar[tuple[str, ...]] = ("data.features",)

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        return {}

    @abstractmethod
    def apply(self, fitted: Arrays, data: Dataset) -> Dataset: ...


class Dissimilarity(Component):
    """How unlike two rows are. Define `between`, and `fit` if it depends on the data as a whole.

    One that is no function of two rows, such as a path length in a graph, overrides `bind` instead and
    sets `offers = ()`.
    """

    slot: ClassVar[str] = "dissimilarity"
    needs: ClassVar[tuple[str, ...]] = ("data.features",)
    offers: ClassVar[tuple[str, ...]] = ("new_rows",)

    def fit(self, data: Dataset) -> Arrays:
        """Statistics of the training data that `between` needs. Raise `DataError` if it is undefined there."""
        return {}

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        """The len(rows) × len(others) dissimilarities between two dense blocks of features."""
        raise NotImplementedError(f"The {self} must define `between` or `bind`.")

    def bind(self, problem: Problem) -> Distances:
        """The dissimilarities among the problem's rows."""
        fitted, features = self.fit(problem.data), problem.dense_features

        def rows(indices: Array) -> Array:
            block = self.between(fitted, features[indices], features)
            if not np.isfinite(block).all():
                row = indices[np.argmin(np.isfinite(block).all(axis=1))]
                raise NumericalError(f"The {self} is not finite for row {row + 1} of {problem.data.origin}.")
            return block

        return Distances(len(features), rows, str(self))

    def reference(self) -> Dissimilarity:
        """The measure to judge a map by. One that has seen the labels or the map returns its plain base."""
        return self


class Affinity(Component):
    """Which pairs should lie close, and how much it matters."""

    slot: ClassVar[str] = "affinity"

    @abstractmethod
    def weights(self, problem: Problem) -> Matrix:
        """Symmetric non-negative n × n weights with an empty diagonal, from the data and its distances."""


class Kernel(Component):
    """The similarity of two points in the map, as a function of their squared distance s.

    Write `similarity` with arithmetic and NumPy functions. The engine traces it, differentiates it and
    compiles it into its vector loops. A kernel gains time-like dimensions by having a field
    `time_dimensions`.
    """

    slot: ClassVar[str] = "kernel"

    @abstractmethod
    def similarity(self, s: Any) -> Any: ...

    def joint(self, s: Any, tau: Any = 0.0) -> Any:
        """similarity(s) × exp(tau), for arrays of squared distances in space and in time.

        Distance in time makes points more similar. This is the form to call, as it also serves a
        `similarity` that takes plain numbers only.
        """
        return _traceable(self)(s) * np.exp(tau)

    def derivative(self, s: Array) -> Array:
        """d similarity / ds at these squared distances, derived from `similarity`."""
        from manifold.engine import Term

        return Term(self.joint).derivative(s)


def _traceable(kernel: Kernel) -> Callable[[Any], Any]:
    from manifold.engine.term import traceable

    # By identity: two kernels that print alike may differ, in a long array or in a value that they read.
    key, own = id(kernel), kernel.similarity
    if key not in _tables:
        function = traceable(own, str(kernel))
        _tables[key] = None if function is own else function
        weakref.finalize(kernel, _tables.pop, key, None)
    return _tables[key] or own


_tables: dict[int, Callable[[Any], Any] | None] = {}


class Objective(Component):
    """What the coordinates should minimise.

    It may offer "gradient", "forces", "curvature" and "quadratic_form" (see `Loss`), and "missing" if it can
    do without some of the dissimilarities.
    """

    slot: ClassVar[str] = "objective"
    offers: ClassVar[tuple[str, ...]] = ("gradient",)
    uses_kernel: ClassVar[bool] = True

    @abstractmethod
    def bind(self, problem: Problem) -> Loss: ...


class Initializer(Component):
    """Where the points start."""

    slot: ClassVar[str] = "init"

    @abstractmethod
    def start(self, problem: Problem) -> Array:
        """Coordinates of shape `problem.shape`."""


class Optimizer(Component):
    """Steps a loss towards a minimum."""

    slot: ClassVar[str] = "optimizer"
    needs: ClassVar[tuple[str, ...]] = ("objective.gradient",)

    @abstractmethod
    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        """Yield a state after each step, the last with `stopped` set.

        A fresh start is `State(coordinates)`. Given a state that it yielded earlier, it must go on to
        yield exactly what it would have yielded next.
        """

    def without_warm_up(self) -> Self:
        """This optimiser without first steps that would undo a map, for one that runs it stage after stage."""
        return self

    def report(self, outcome: Outcome) -> Findings:
        """What it learned besides the coordinates."""
        return Findings()


class Metric(Component):
    """Judges a finished map."""

    slot: ClassVar[str] = "metric"

    @abstractmethod
    def score(self, outcome: Outcome) -> Findings: ...

    def track(self, problem: Problem, state: State) -> dict[str, float]:
        """Cheap values to add to history.csv at each step."""
        return {}
