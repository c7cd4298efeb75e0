"""What a flat t-SNE map keeps of data that has no structure, by the data's size.

For features and distances the score is `quality`. For a graph it is the share of edges that the map draws short:
paths lead through hubs, so by `quality` a graph of clear circles can score less than a random one.

`python -m tests.benchmarks.groups_noise` measures both tables.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator

from manifold import Array, Findings, parallel_map
from manifold_coranking.comparison import Comparison, remoteness

ROWS = (30, 100, 400, 2_000, 15_000)
COLUMNS = (2, 3, 5, 10, 30, 100, 400)
DEGREES = (2, 4, 8, 16, 50)
_GAUSSIAN = (
    (0.864, 0.868, 0.848, 0.852, 0.83),
    (0.802, 0.706, 0.672, 0.693, 0.657),
    (0.697, 0.576, 0.523, 0.505, 0.486),
    (0.645, 0.469, 0.393, 0.336, 0.308),
    (0.58, 0.39, 0.272, 0.216, 0.172),
    (0.551, 0.323, 0.201, 0.16, 0.124),
    (0.535, 0.313, 0.166, 0.137, 0.051),
)
_RANDOM_GRAPH = (
    (0.923, 0.866, 0.862, 0.832, 0.818),
    (0.737, 0.671, 0.623, 0.576, 0.566),
    (0.631, 0.471, 0.378, 0.344, 0.302),
    (0.697, 0.418, 0.257, 0.157, 0.081),
    (0.697, 0.613, 0.222, 0.057, 0.008),
)


@dataclass(frozen=True)
class Contrast:
    """A map's score, with its standard error, and that of structureless data of the same size."""

    score: float
    error: float
    noise: float
    of_edges: bool = False


def contrast_of(comparison: Comparison, scores: Findings, witnesses: Array) -> Contrast | None:
    """With Gaussian noise of as many rows and columns, or a random graph of as many nodes and edges."""
    data, count = comparison.problem.data, comparison.count
    if data.is_graph:
        degree = (data.values + data.values.T).nnz / count
        if degree > min(DEGREES[-1], count / 4):
            return None
        shares = short_edges(comparison)
        error = float(shares.std() * np.sqrt(1 / len(shares) - 1 / count))
        return Contrast(float(shares.mean()), error, _looked_up(_RANDOM_GRAPH, DEGREES, degree, count), True)
    width = data.stored.shape[1]
    if data.kind == "distances":
        distances = comparison.distances.rows(witnesses)[:, witnesses]
        if not np.isfinite(distances).all():
            return None
        width = _columns_behind(distances)
    if comparison.batches is not None:
        count = round(np.bincount(comparison.batches)[comparison.batches].mean())
    noise = _looked_up(_GAUSSIAN, COLUMNS, width, count)
    return Contrast(scores.numbers["quality"], scores.estimates.get("quality") or 0, noise)


def short_edges(comparison: Comparison, queries: int = 200) -> Array:
    """For some nodes, each with d > 0 edges: the share of those that end among its d nearest in the map."""
    edges, points = comparison.problem.data.values, comparison.coordinates
    edges = sparse.csr_array(edges + edges.T)
    nodes = comparison.queries(comparison.count)

    def share(node: int) -> float:
        ends = edges.indices[edges.indptr[node] : edges.indptr[node + 1]]
        squares = remoteness(comparison.problem, points[[node]], points)[0]
        # The node itself is the nearest. A tie with the first point too many counts against the map.
        bound = np.partition(np.append(squares, np.inf), len(ends) + 1)[len(ends) + 1]
        return float(np.mean(squares[ends] < bound))

    return np.array(parallel_map(share, nodes[np.diff(edges.indptr)[nodes] > 0][:queries].tolist()))


def _columns_behind(distances: Array) -> int:
    """The axes of classical scaling that stand out from its error, which the negative eigenvalues show."""
    squares = (distances / (distances.max() or 1)) ** 2
    squares -= squares.mean(axis=0)
    values = np.linalg.eigvalsh(squares.mean(axis=1, keepdims=True) - squares)
    return int(np.count_nonzero(values > max(-1.5 * values[0], 1e-9 * values[-1])))


def _looked_up(
    table: tuple[tuple[float, ...], ...], widths: tuple[int, ...], width: float, count: int
) -> float:
    """Linear in the logarithms, and continued so to more rows."""
    between = RegularGridInterpolator(
        (np.log(widths), np.log(ROWS)), np.log(table), bounds_error=False, fill_value=None
    )
    place = np.log([np.clip(width, widths[0], widths[-1]), max(count, ROWS[0])])
    return float(min(np.exp(between(place)[0]), np.max(table)))
