"""The undirected graph of nearest neighbours, in which an edge of length 0 is still an edge."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import Array, Distances, Matrix, Neighbours, Problem, SpecError, notice, parallel_map, spans
from manifold._shared import members

_NEARLY_AS_CLOSE = 2.0
_MOST_LINKS = 4


@dataclass(frozen=True, eq=False)
class Graph:
    """Each edge once, from its lower end `heads` to its higher end `tails`."""

    count: int
    heads: Array
    tails: Array
    lengths: Array

    @classmethod
    def of(cls, count: int, heads: Array, tails: Array, lengths: Array) -> "Graph":
        """From edges in any direction and order. The first of a repeated edge is kept."""
        codes = np.minimum(heads, tails).astype(np.int64) * count + np.maximum(heads, tails)
        codes, first = np.unique(codes, return_index=True)
        return cls(count, codes // count, codes % count, lengths[first].astype(np.float64))

    @classmethod
    def of_neighbours(cls, found: Neighbours, k: int | None = None) -> "Graph":
        """Two points are linked if either is among the other's k nearest."""
        rows, places = np.nonzero(found.indices[:, :k] >= 0)
        return cls.of(len(found.indices), rows, found.indices[rows, places], found.distances[rows, places])

    @classmethod
    def of_weights(cls, weights: Matrix) -> "Graph":
        """An edge of weight w is 1/w long."""
        edges = sparse.triu(weights + weights.T, 1, format="coo")
        return cls.of(weights.shape[0], edges.row, edges.col, 2 / edges.data)

    def matrix(self, values: Array | None = None) -> Matrix:
        """Symmetric CSR that holds these values, or the lengths, on the edges."""
        ends = np.append(self.heads, self.tails), np.append(self.tails, self.heads)
        entries = np.tile(self.lengths if values is None else values, 2)
        return sparse.csr_array((entries, tuple(end.astype(np.int32) for end in ends)), (self.count,) * 2)

    def components(self) -> Array:
        """The number of each point's component."""
        return connected_components(self.matrix(np.ones(len(self.lengths))), directed=False)[1]

    def within(self, rows: Array) -> "Graph":
        """A component as a graph of its own. Its `rows` must be sorted."""
        kept = np.isin(self.heads, rows)
        heads, tails = (np.searchsorted(rows, ends[kept]) for ends in (self.heads, self.tails))
        return Graph(len(rows), heads, tails, self.lengths[kept])

    def with_edges(self, heads: Array, tails: Array, lengths: Array) -> "Graph":
        return Graph.of(
            self.count,
            np.append(self.heads, heads),
            np.append(self.tails, tails),
            np.append(self.lengths, lengths),
        )


def neighbour_count(k: int | None, usual: int, count: int) -> int:
    """The k asked for, if it is possible; by default the usual one, or less on few rows."""
    if k is not None and k >= count:
        raise SpecError(f"k = {k} is impossible with {count} rows; the largest is {count - 1}.", ("k",))
    return k or min(usual, count - 1, max(2, count // 3))


def uses_own_edges(k: object, problem: Problem) -> bool:
    """Whether the data is a graph that serves as it is: no k, and no other measure of it, was asked for."""
    return k is None and problem.dissimilarity.to_spec()["name"] == "shortest_path"


def neighbour_graph(problem: Problem, k: int | None) -> Graph:
    """The graph of the k nearest, or without a k the data's own."""
    if k is None:
        return Graph.of_weights(problem.data.values)
    return Graph.of_neighbours(problem.distances.neighbours(k))


def joined(graph: Graph, distances: Distances | None) -> Graph:
    """The graph with its components linked by the shortest distances that span them, as far as any are known."""
    labels = graph.components()
    pieces = labels.max() + 1
    if pieces == 1:
        return graph
    while distances is not None and labels.any():
        links = _shortest_links(labels, distances)
        if not len(links[0]):
            break
        graph = graph.with_edges(*links)
        labels = graph.components()
    if labels.max() + 1 < pieces:
        notice(
            f"The neighbour graph has {pieces} components. They were joined at their closest points; "
            "a larger `k` avoids this."
        )
    return graph


def _shortest_links(labels: Array, distances: Distances) -> tuple[Array, Array, Array]:
    """A round of Borůvka's algorithm: the shortest way out of each component but the largest.

    Other components that are nearly as close get a link too, since a piece that hangs by one point is drawn
    flat. Far ones get none, which would cut across a manifold that is merely broken.
    """

    def ways_out(points: Array) -> tuple[Array, Array, Array]:
        sources, lengths = np.zeros(len(labels), int), np.full(len(labels), np.inf)
        for span in spans(len(points), 1_000_000 // len(labels)):
            rows = np.nan_to_num(distances.rows(points[span]), copy=False, nan=np.inf, posinf=np.inf)
            closer = rows.min(axis=0) < lengths
            sources[closer], lengths[closer] = (
                points[span][rows.argmin(axis=0)[closer]],
                rows.min(axis=0)[closer],
            )
        lengths[points] = np.inf
        near = np.flatnonzero(np.isfinite(lengths) & (lengths <= _NEARLY_AS_CLOSE * lengths.min()))
        targets = near[_least_of_each(labels[near], lengths[near])]
        targets = targets[np.argsort(lengths[targets], kind="stable")[:_MOST_LINKS]]
        return sources[targets], targets, lengths[targets]

    found = parallel_map(ways_out, sorted(members(labels), key=len)[:-1])
    heads, tails, lengths = (np.concatenate(column) for column in zip(*found, strict=True))
    return heads, tails, lengths


def _least_of_each(labels: Array, values: Array) -> Array:
    """The position of the smallest value under each label, in the order of the labels."""
    order = np.lexsort((values, labels))
    return order[np.unique(labels[order], return_index=True)[1]]
