"""Candidates: the map cut into many more pieces than it has groups."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from manifold import Array, Matrix, parallel_map, spans
from manifold._shared import kmeans_plus_plus
from manifold.engine import jit

_MOST_CELLS = 200
_SMALLEST_CELL = 12
_SAMPLE = 8_000
_ROUNDS = 4
_SETTLING_ROUNDS = 3


def cells_of(points: Array, rng: np.random.Generator) -> Array:
    """Each point's cell under a rough k-means."""
    sample = points[rng.permutation(len(points))[:_SAMPLE]]
    wanted = int(np.clip(len(points) // _SMALLEST_CELL, np.sqrt(len(points)), _MOST_CELLS))
    centres = sample[kmeans_plus_plus(sample, wanted, rng)]
    for _ in range(_ROUNDS):
        _, cells, sizes = np.unique(nearest(sample, centres), return_inverse=True, return_counts=True)
        centres = np.stack([np.bincount(cells, axis) / sizes for axis in sample.T], axis=1)
    return np.unique(nearest(points, centres), return_inverse=True)[1]


def nearest(points: Array, centres: Array) -> Array:
    def search(span: slice) -> Array:
        return cdist(points[span], centres, "sqeuclidean").argmin(axis=1)

    return np.concatenate(parallel_map(search, spans(len(points), 1_024)))


def pieces_of(graph: Matrix, cells: Array) -> Array:
    """The cells, with strays handed to the cell that they are linked to, and split where no link holds them."""
    cells = settled(graph, cells, by_size=True)
    inside = np.repeat(cells, np.diff(graph.indptr)) == cells[graph.indices]
    starts = np.append(0, np.cumsum(inside))[graph.indptr]
    within = sparse.csr_array((graph.data[inside], graph.indices[inside], starts), shape=graph.shape)
    return connected_components(within, directed=False)[1]


def members_of(parts: Array, count: int = 0) -> list[Array]:
    """The positions that hold 0, those that hold 1, and so on."""
    return np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts, minlength=count))[:-1])


def settled(graph: Matrix, parts: Array, by_size: bool = False) -> Array:
    """Each node moved to the part that holds most of its links; `by_size`, most beyond what its size would give."""
    parts, degrees = parts.astype(np.int32), graph.sum(axis=1).astype(np.float64)
    volumes = np.bincount(parts, degrees)
    scale = by_size / max(volumes.sum(), 1e-300)
    for _ in range(_SETTLING_ROUNDS):
        _settle(
            graph.indptr, graph.indices, graph.data, degrees, scale, parts, volumes, np.zeros(len(volumes))
        )
    return parts


@jit
def _settle(
    starts: Array,
    others: Array,
    weights: Array,
    degrees: Array,
    scale: float,
    parts: Array,
    volumes: Array,
    held: Array,
) -> None:
    for node in range(len(parts)):
        for place in range(starts[node], starts[node + 1]):
            held[parts[others[place]]] += weights[place]
        best, share = parts[node], degrees[node] * scale
        volumes[best] -= degrees[node]
        most = held[best] - share * volumes[best]
        for place in range(starts[node], starts[node + 1]):
            part = parts[others[place]]
            if held[part] - share * volumes[part] > most + 1e-9:
                best, most = part, held[part] - share * volumes[part]
            held[part] = 0
        parts[node] = best
        volumes[best] += degrees[node]
