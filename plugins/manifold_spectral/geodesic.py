"""Isomap's distance (Tenenbaum, de Silva and Langford): the shortest path through the neighbour graph."""

import heapq
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from scipy.sparse.csgraph import dijkstra

from manifold import Array, Dissimilarity, Distances, Neighbours, Problem, build, notice, parallel_map, spans
from manifold.engine import jit
from manifold_spectral.graph import Graph, joined, neighbour_count, neighbour_graph, uses_own_edges

_PLAIN = {"features": "euclidean", "distances": "precomputed"}


class Geodesic(Dissimilarity):
    """The length of the shortest path that steps between near neighbours: distance along the manifold."""

    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ()

    base: Dissimilarity | None = Field(
        default=None, description="Measures each step. By default the plain one for the kind of data."
    )
    k: Annotated[int, Field(ge=1)] | Literal["connected"] | None = Field(
        default=None,
        description="Neighbours per point, or `connected` for the fewest that link all points. "
        "By default up to 10, or a graph's own edges.",
    )

    def resolve(self, problem: Problem) -> Self:
        plain = _PLAIN.get(problem.data.kind, "shortest_path")
        base = self.base or build(Dissimilarity, plain).resolve(problem)
        if self.k == "connected" or uses_own_edges(self.k, problem.replace(dissimilarity=base)):
            return self.replace(base=base)
        return self.replace(base=base, k=neighbour_count(self.k, 10, problem.count))

    def bind(self, problem: Problem) -> Distances:
        chosen = self.resolve(problem)
        steps = problem.replace(dissimilarity=chosen.base)
        graph = (
            _sparsest_connected(steps.distances)
            if chosen.k == "connected"
            else neighbour_graph(steps, chosen.k)
        )
        return Paths(joined(graph, None if chosen.k is None else steps.distances))

    def reference(self) -> Dissimilarity:
        """The base: a map should not be judged by the graph that made it."""
        return self if self.base is None else self.base.reference()


class Paths(Distances):
    """Path lengths in a graph. They are unknown between its components."""

    def __init__(self, graph: Graph) -> None:
        self._lengths = graph.matrix()
        super().__init__(graph.count, self._from)

    def _from(self, indices: Array) -> Array:
        paths = dijkstra(self._lengths, indices=indices)
        paths[np.isinf(paths)] = np.nan
        return paths

    def neighbours(self, k: int) -> Neighbours:
        found = Neighbours(np.full((self.count, k), -1, np.int32), np.full((self.count, k), np.inf))
        graph = self._lengths.indptr, self._lengths.indices, self._lengths.data
        parallel_map(
            lambda span: _nearest(*graph, span.start, found.indices[span], found.distances[span]),
            spans(self.count, 1_024),
        )
        return found


@jit
def _nearest(
    starts: Array, ends: Array, lengths: Array, first: int, indices: Array, distances: Array
) -> None:
    """Dijkstra's algorithm from each point, stopped at the k-th point reached, which scipy's cannot be."""
    seen_from, best = np.full(len(starts) - 1, -1), np.empty(len(starts) - 1)
    for row in range(len(indices)):
        source, found = first + row, 0
        seen_from[source], best[source] = source, 0.0
        frontier: list[tuple[Any, Any]] = [(0.0, source)]
        while frontier and found < indices.shape[1]:
            distance, point = heapq.heappop(frontier)
            if distance > best[point]:
                continue
            if point != source:
                indices[row, found], distances[row, found] = point, distance
                found += 1
            for edge in range(starts[point], starts[point + 1]):
                other, further = np.int64(ends[edge]), distance + lengths[edge]
                if seen_from[other] != source or further < best[other]:
                    seen_from[other], best[other] = source, further
                    heapq.heappush(frontier, (further, other))


def _sparsest_connected(steps: Distances) -> Graph:
    """The graph of the smallest k that leaves as few components as any k does."""
    largest = steps.count - 1
    found = steps.neighbours(min(16, largest))
    while (pieces := Graph.of_neighbours(found).components().max()) > 0:
        k = found.indices.shape[1]
        if k == largest or (found.indices[:, -1] < 0).all():
            break
        found = steps.neighbours(min(4 * k, largest))
    low, high = 1, found.indices.shape[1]
    while low < high:
        middle = (low + high) // 2
        if Graph.of_neighbours(found, middle).components().max() > pieces:
            low = middle + 1
        else:
            high = middle
    notice(f"The geodesics use k = {low}, the fewest neighbours that connect the points.", warn=False)
    return Graph.of_neighbours(found, low)
