"""The data and its map side by side, as two orders of all points around each query point."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from manifold import Array, Distances, Problem
from manifold._shared import even_spans

_BLOCK_ENTRIES = 250_000
_FEWEST_BLOCK_ROWS = 8  # each block reads every feature of every row, so thinner blocks wait for memory
_UNDERFLOW = 746.0  # −log of the smallest float


def remoteness(problem: Problem, points: Array, others: Array) -> Array:
    """Non-negative values that order `others` around each point: nearest, or with time most similar, first."""
    space = problem.dimensions
    squares = cdist(points[:, :space], others[:, :space], "sqeuclidean")
    if problem.kernel is None or not problem.time_dimensions:
        return squares
    similarity = np.asarray(problem.kernel.joint(squares), np.float64)
    values = -np.log(similarity, out=-_UNDERFLOW - squares, where=similarity > 0)
    values -= cdist(points[:, space:], others[:, space:], "sqeuclidean")
    return values - values.min(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Keys:
    """For some queries, one integer per point that sorts as its distance does, in the data and in the map.

    No two keys of a row are equal, and the query's own sorts last. `known` counts a query's known
    dissimilarities, which sort first; `rivals` counts the points that compete for its ranks in the map.
    """

    data: Array
    map: Array
    known: Array
    rivals: Array


class Comparison:
    """A problem's rows under the measure that maps are judged by, and their coordinates."""

    def __init__(self, problem: Problem, coordinates: Array) -> None:
        self.problem = problem.replace(dissimilarity=problem.dissimilarity.reference(), restart=0)
        self.coordinates = np.ascontiguousarray(coordinates, np.float64)
        self.count = problem.count
        self.mask = np.uint64(2 ** max(20, self.count.bit_length()) - 1)
        """The low bits of a key. They hold the point's lot, which names it and breaks ties."""
        # Drawn, not the row number: files are often sorted by class, and ties would then favour the class.
        self.lots = self.problem.rng("ties").permutation(self.count).astype(np.uint64)
        # A gap in a full matrix may hide any value. What a graph or a neighbour list omits is far away.
        self._gaps_are_far = problem.data.kind != "distances" or sparse.issparse(problem.data.values)
        batches = None if problem.data.is_graph else problem.data.batches
        self.batches = None if batches is None else np.unique(batches.astype(str), return_inverse=True)[1]
        """If there are any, a row is compared with its own batch alone: the map was to ignore what parts them."""

    @property
    def distances(self) -> Distances:
        return self.problem.distances

    def queries(self, wanted: int) -> Array:
        """That many rows in random order, or all of them."""
        return self.problem.rng("queries").permutation(self.count)[:wanted]

    def blocks(self, queries: int) -> tuple[slice, ...]:
        # A measure may prepare something on first use, and the threads must not race to.
        self.distances.rows(np.arange(1))
        return even_spans(queries, max(_FEWEST_BLOCK_ROWS, _BLOCK_ENTRIES // self.count))

    def keys(self, queries: Array) -> Keys:
        data = self.distances.rows(queries)
        mapped = remoteness(self.problem, self.coordinates[queries], self.coordinates)
        known = rivals = np.full(len(queries), self.count - 1)
        if self.batches is not None:
            foreign = self.batches[queries, None] != self.batches
            data[foreign], mapped[foreign], rivals = np.inf, np.inf, rivals - foreign.sum(axis=1)
        if not np.isfinite(data.max()):
            unknown = ~np.isfinite(data)
            known = known - unknown.sum(axis=1)
            data[unknown] = np.inf
            if not self._gaps_are_far:
                mapped[unknown], rivals = np.inf, known
        return Keys(self._packed(data, queries), self._packed(mapped, queries), known, rivals)

    def _packed(self, values: Array, queries: Array) -> Array:
        """Non-negative floats sort as their bits do. Rounding those to nine digits also lets ties be ties."""
        keys = values.view(np.uint64)
        keys += self.mask >> np.uint64(1)
        keys &= np.uint64(2**63 - 1) & ~self.mask
        keys |= self.lots
        keys[np.arange(len(queries)), queries] |= ~self.mask
        return keys
