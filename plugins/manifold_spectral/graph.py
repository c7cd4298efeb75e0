"""The undirected graph of nearest neighbours, in which an edge of length 0 is still an edge."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import Array, Distances, Matrix, Neighbours, Problem, SpecError, notice, parallel_map, spans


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
    """The graph in one piece: its components are linked by the shortest known distances that span them."""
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
    if not labels.any():
        notice(
            f"The neighbour graph has {pieces} components. They were joined at their closest points; "
            "a larger `k` avoids this."
        )
        return graph
    notice(
        f"The graph has {pieces} components, and distances between them are unknown. They were joined by "
        "edges as long as the longest one, so their arrangement in the map means nothing."
    )
    degrees = np.bincount(np.append(graph.heads, graph.tails), minlength=graph.count)
    hubs = _least_of_each(labels, -degrees)
    centre = hubs[np.bincount(labels).argmax()]
    hubs = hubs[hubs != centre]
    return graph.with_edges(
        hubs, np.full(len(hubs), centre), np.full(len(hubs), graph.lengths.max(initial=0) or 1)
    )


def _shortest_links(labels: Array, distances: Distances) -> tuple[Array, Array, Array]:
    """A round of Borůvka's algorithm: the shortest way out of each component but the largest."""
    points = np.flatnonzero(labels != np.bincount(labels).argmax())

    def closest_outside(span: slice) -> tuple[Array, Array]:
        rows = distances.rows(points[span])
        rows[np.isnan(rows) | (labels[points[span], None] == labels)] = np.inf
        return rows.argmin(axis=1), rows.min(axis=1)

    blocks = parallel_map(closest_outside, spans(len(points), 1_000_000 // len(labels)))
    targets, lengths = (np.concatenate(column) for column in zip(*blocks, strict=True))
    best = _least_of_each(labels[points], lengths)
    best = best[np.isfinite(lengths[best])]
    return points[best], targets[best], lengths[best]


def _least_of_each(labels: Array, values: Array) -> Array:
    """The position of the smallest value under each label, in the order of the labels."""
    order = np.lexsort((values, labels))
    return order[np.unique(labels[order], return_index=True)[1]]
