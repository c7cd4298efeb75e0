"""The data and the chosen parts, with each costly stage computed once, when first asked for."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from manifold.data import Array, Arrays, Dataset, Matrix
from manifold.data.distances import Distances
from manifold.data.row_roles import masses_of
from manifold.engine.stacking import rows_of
from manifold.errors import NumericalError, PluginError
from manifold.interfaces.affinity import Affinity
from manifold.interfaces.dissimilarity import Dissimilarity
from manifold.interfaces.kernel import Kernel
from manifold.interfaces.mapping import BasisMapping, Mapping
from manifold.interfaces.objective import Objective
from manifold.interfaces.stage_cache import Choice, StageCache, identity
from manifold.neighbours.kept import KeptDistances, NeighbourOptions
from manifold.runtime.memory import require_memory
from manifold.runtime.notices import notice
from manifold.runtime.observer import stage
from manifold.runtime.threads import even_spans, parallel_map

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Problem:
    """What every part is handed. `data` is preprocessed, and under `train:` holds the training rows only.

    A sweep's cells share stages. A stage is computed again if a `Choice` that it looked at has changed.
    """

    data: Dataset
    dissimilarity: Choice[Dissimilarity] = Choice()
    affinity: Choice[Affinity] = Choice()
    kernel: Choice[Kernel | None] = Choice(None)
    objective: Choice[Objective | None] = Choice(None)
    mapping: Choice[Mapping | None] = Choice(None)
    dimensions: Choice[int] = Choice(2)
    seed: int = 0
    restart: int = 0
    _stages: StageCache = field(default_factory=StageCache, repr=False)
    _neighbours: NeighbourOptions = field(default_factory=NeighbourOptions, repr=False)
    _kept_for: Dissimilarity | None = field(default=None, repr=False)
    """The spec's own measure. Neighbours that are kept or given are of that one, among the spec's own rows."""

    @property
    def count(self) -> int:
        return len(self.data)

    @property
    def time_dimensions(self) -> int:
        return int(getattr(self.kernel, "time_dimensions", 0))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the coordinates."""
        return self.count, self.dimensions + self.time_dimensions

    def replace(self, **changes: Any) -> "Problem":
        """A copy with other parts. It shares the stages that they leave unchanged."""
        fresh: dict[str, Any] = {"_stages": StageCache(), "_kept_for": None} if "data" in changes else {}
        return Problem(**vars(self) | changes | fresh)

    def rng(self, purpose: str) -> np.random.Generator:
        """A new generator that depends on the seed, the restart and the purpose alone."""
        return np.random.default_rng([self.seed, self.restart, zlib.crc32(purpose.encode())])

    def shared(self, key: tuple[Any, ...], compute: Callable[[], Value]) -> Value:
        """`compute()`, once for this data and key, also across a sweep's cells. Do not write to the value.

        The key must hold whatever the value depends on, apart from what `compute` reads from the problem.
        """
        return self._stages.get((self.seed, *key), compute, self)

    @property
    def dense_features(self) -> Array:
        """The features as a dense array, refused if that cannot fit."""
        values = self.data.values
        if not sparse.issparse(values):
            return values

        def densify() -> Array:
            remedy = "Reduce them first, for example with `preprocess: [pca]`."
            require_memory(8 * values.shape[0] * values.shape[1], "A dense copy of the features", remedy)
            return values.toarray()

        return self.shared(("dense",), densify)

    @property
    def distances(self) -> Distances:
        """The dissimilarity, bound to the data."""
        options = self._neighbours

        def bind() -> Distances:
            bound = self.dissimilarity.bind(self.replace(restart=0))
            bound.seed, bound.exact = self.seed, options.exact
            return bound

        def measured() -> Distances:
            return self.shared(("distances", self.dissimilarity), bind)

        if options.keeps and identity(self.dissimilarity) == identity(self._kept_for):
            key = "kept distances", self.dissimilarity
            return self.shared(key, lambda: KeptDistances(measured(), options, self._signature))
        return measured()

    def _signature(self) -> str:
        measure = {
            key: value
            for key, value in self.dissimilarity.to_spec().items()
            if key not in ("search", "recall")
        }
        supervised = "data.labels" in self.dissimilarity.needs
        return f"{measure} {(self.data if supervised else self.data.replace(labels=None)).checksum()}"

    @property
    def weights(self) -> Matrix:
        """The affinity's weights as CSR, in float32 or float64. Do not write to them."""

        def compute() -> Matrix:
            with stage("affinity"):
                return _with_copies(
                    _checked_weights(self.affinity.weights(self.replace(restart=0)), self), self
                )

        return self.shared(("weights", self.dissimilarity, self.affinity), compute)

    @property
    def fitted_basis(self) -> Arrays:
        """The fitted state of a `BasisMapping`, without its weights."""
        mapping, first = self._basis_mapping(), self.replace(restart=0)
        key = ("fitted_basis", self.dissimilarity, self.affinity, mapping, self.dimensions)
        return self.shared(key, lambda: mapping.fit_basis(first))

    @property
    def basis(self) -> Array:
        """The mapping's basis functions at each row of the data."""
        mapping = self._basis_mapping()
        key = ("basis", self.dissimilarity, self.affinity, mapping, self.dimensions)
        return self.shared(key, lambda: mapping.basis(self.fitted_basis, self.dense_features))

    def _basis_mapping(self) -> BasisMapping:
        if not isinstance(self.mapping, BasisMapping):
            raise PluginError('A part that uses the basis must declare `needs = ("mapping.basis",)`.')
        return self.mapping


def _with_copies(weights: Matrix, problem: Problem) -> Matrix:
    """c_i c_j w_ij, over the mean weight among each end's neighbours, so that a row's total grows as its copies do."""
    masses = masses_of(problem.data)
    author = next(kind for kind in type(problem.affinity).__mro__ if "weights" in vars(kind))
    if masses is None or "row_weights" in vars(author).get("offers", ()):
        return weights
    notice(
        f"The {problem.affinity} finds neighbours among rows, not copies. The row weights scale its links.",
        warn=False,
    )
    totals = weights @ masses
    sparseness = np.divide(weights.sum(axis=1), totals, out=np.zeros(len(totals)), where=totals > 0)
    rows, columns = np.repeat(np.arange(problem.count), np.diff(weights.indptr)), weights.indices
    factors = masses[rows] * masses[columns] * (sparseness[rows] + sparseness[columns]) / 2
    return sparse.csr_array((weights.data * factors, columns, weights.indptr), weights.shape)


def _checked_weights(weights: Matrix, problem: Problem) -> Matrix:
    culprit = f"The {problem.affinity}"
    matrix = sparse.csr_array(weights)
    if matrix.dtype != np.float32:
        matrix = matrix.astype(np.float64, copy=False)
    if matrix.shape != (problem.count,) * 2:
        raise PluginError(f"{culprit} gave weights of shape {matrix.shape} for {problem.count} rows.")
    # One random probe finds asymmetry without the memory that a transpose would take.
    probe = np.random.default_rng(0).random(problem.count).astype(matrix.dtype)

    def probed(rows: slice) -> tuple[Array, Array, bool, float]:
        block = rows_of(matrix, rows)
        return block @ probe, probe[rows] @ block, block.diagonal(rows.start).any(), block.data.min(initial=0)

    blocks = even_spans(problem.count, max(8_192, problem.count // 16))
    forwards, backwards, diagonals, leasts = zip(*parallel_map(probed, blocks), strict=True)
    forward, backward, least = np.concatenate(forwards), sum(backwards), np.min(leasts)
    if not (least >= 0 and 0 < forward.max() < np.inf):
        raise NumericalError(f"{culprit} gave weights that are negative, not finite, or all zero.")
    if any(diagonals):
        raise PluginError(f"{culprit} gave a point a weight with itself; the diagonal must be empty.")
    if np.abs(forward - backward).max() > 1e-3 * forward.max():
        raise PluginError(f"{culprit} gave weights that are not symmetric. Add the transpose.")
    return matrix
