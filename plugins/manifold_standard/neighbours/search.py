"""Nearest neighbours by Euclidean distance: exact where that is quick, and through an inverted file above."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from manifold import Array, Matrix, Neighbours, parallel_map, require_memory, spans
from manifold._shared import tell_recall
from manifold_standard.neighbours.scan import candidates, refine

_KD_TREE_WIDTH = 6
_CELL_WIDTH = 64
_EXACT_WORK = 1.2e10
_SPARE = 5  # candidates beyond k: the point itself, and near-ties that float32 may have put out of order
_BLOCK = 256
_SAMPLE = 256
_MOST_CANDIDATES = 40_000


def is_quick(features: Matrix, k: int) -> bool:
    """Whether an exact search is."""
    count, width = features.shape
    if count <= max(5_000, 20 * k):
        return True
    return not sparse.issparse(features) and (
        width <= _KD_TREE_WIDTH or count**2 * (width + 30) <= _EXACT_WORK
    )


def suits_cells(features: Matrix) -> bool:
    """In more columns a row's neighbours lie in too many cells."""
    return features.shape[1] <= _CELL_WIDTH and not (
        sparse.issparse(features) and np.prod(features.shape) > 50_000_000
    )


def nearest(features: Array, k: int, recall: float | None, rng: np.random.Generator) -> Neighbours:
    """Exact if no `recall` is given. Ties go by lot."""
    count, width = features.shape
    require_memory(12 * count * k, f"{k:,} neighbours of each of {count:,} rows", "Ask for fewer neighbours.")
    found = Neighbours(
        np.empty((count, k), np.int32), np.empty((count, k), np.float32 if recall else np.float64)
    )
    if recall:
        _approximately(_Frame.of(features), found, recall, rng)
    elif width <= _KD_TREE_WIDTH:
        _by_kd_tree(features, found, rng.permutation(count))
    else:
        _exactly(_Frame.of(features), found, rng)
    return found


@dataclass(frozen=True)
class _Frame:
    """The features, with the shift and scale that bring them into float32's best range."""

    features: Array
    centre: Array
    scale: float

    @classmethod
    def of(cls, features: Array) -> "_Frame":
        sample = features[:: max(1, len(features) // 2_000)].astype(np.float64)
        centre = np.median(sample, axis=0)
        radii = np.abs(sample - centre).max(axis=1)
        radius = np.median(radii[radii > 0]) if radii.any() else np.abs(features - centre).max() or 1.0
        view = features.view()
        view.flags.writeable = False  # one compiled form serves both kinds of array
        return cls(view, centre, 2.0 ** -np.round(np.log2(radius)))

    def rows(self, indices: Array | slice) -> Array:
        return np.clip((self.features[indices] - self.centre) * self.scale, -1e15, 1e15)


class _Cells:
    def __init__(self, frame: _Frame, homes: Array, centres: Array, shuffled: Array) -> None:
        self.frame, self.centres = frame, centres
        self._doubled = np.ascontiguousarray(-2 * centres.T, np.float32)
        self._lengths = np.square(centres).sum(axis=1).astype(np.float32)
        self.order = shuffled[np.argsort(homes[shuffled], kind="stable")]
        self.starts = np.searchsorted(homes[self.order], np.arange(len(centres) + 1))
        self.members = np.empty(frame.features.shape, np.float32)
        self.norms = np.empty(len(homes), np.float32)

        def store(span: slice) -> None:
            points = self.order[span]
            self.members[span] = frame.rows(points) - centres[homes[points]]
            self.norms[span] = np.einsum("ij,ij->i", self.members[span], self.members[span])

        parallel_map(store, spans(len(homes), 2_048))

    def remoteness(self, queries: Array) -> Array:
        """The squared distance from each query to each cell's centre, less the query's own squared length."""
        return queries.astype(np.float32) @ self._doubled + self._lengths

    def search(self, points: Array, depth: int | None, found: Neighbours) -> None:
        """Fill these points' rows from the `depth` cells nearest to each, or from all cells."""
        queries = self.frame.rows(points)
        if depth is None:
            cells, probed = np.arange(len(self.centres)), np.ones((len(self.centres), len(points)), bool)
        else:
            remoteness = self.remoteness(queries)
            near = remoteness <= np.partition(remoteness, depth - 1, axis=1)[:, depth - 1, None]
            cells = np.flatnonzero(near.any(axis=0))
            cells = cells[np.argsort(remoteness.sum(axis=0)[cells], kind="stable")]
            probed = np.ascontiguousarray(near.T[cells])
        wanted = found.indices.shape[1] + _SPARE
        stored = self.centres, self.starts, self.members, self.norms
        positions = candidates(queries, cells, probed, *stored, wanted)
        refine(self.frame.features, points, positions, self.order, found.indices, found.distances)


def _exactly(frame: _Frame, found: Neighbours, rng: np.random.Generator) -> None:
    count, width = frame.features.shape
    shuffled = rng.permutation(count)
    homes = np.argsort(shuffled) // 512
    cells = _Cells(frame, homes, np.zeros((homes.max() + 1, width)), shuffled)

    def search(span: slice) -> None:
        points = np.arange(span.start, span.stop)
        cells.search(points, None, found)
        # Far from the centre, float32 products cannot tell close points apart. Those rows are measured directly.
        radii = (found.distances[span, -1] * frame.scale) ** 2
        for point in points[(radii > 0) & (radii < 1e-3 * cells.norms[span])]:
            squares = np.square(frame.features - frame.features[point].astype(np.float64)).sum(axis=1)
            closest = np.argsort(squares[cells.order], kind="stable")[None, : found.indices.shape[1] + 1]
            refine(frame.features, np.array([point]), closest, cells.order, found.indices, found.distances)

    parallel_map(search, spans(count, _BLOCK))


def _by_kd_tree(features: Array, found: Neighbours, shuffled: Array) -> None:
    from scipy.spatial import KDTree

    tree, k = KDTree(features[shuffled]), found.indices.shape[1]

    def search(span: slice) -> None:
        distances, indices = tree.query(features[span], k + 1)
        indices = shuffled[indices]
        others = indices != np.arange(span.start, span.stop)[:, None]
        others[others.all(axis=1), -1] = False  # the point is hidden among more than k copies of itself
        found.indices[span], found.distances[span] = (
            indices[others].reshape(-1, k),
            distances[others].reshape(-1, k),
        )

    parallel_map(search, spans(len(features), 1_024))


def _approximately(frame: _Frame, found: Neighbours, recall: float, rng: np.random.Generator) -> None:
    """faiss clusters the points into cells; a sample's true neighbours set how many cells to probe."""
    import faiss

    count, width = frame.features.shape
    size = max(1, round(count ** (2 / 3) / 3.2))
    clustering = faiss.Kmeans(width, size, niter=4, seed=int(rng.integers(2**31)), min_points_per_centroid=1)
    with _serial(faiss):
        clustering.train(frame.rows(np.sort(rng.permutation(count)[: 16 * size])).astype(np.float32))

    def homes_of(span: slice) -> Array:
        with _serial(faiss):
            return clustering.index.search(frame.rows(span).astype(np.float32), 1)[1][:, 0]

    homes = np.concatenate(parallel_map(homes_of, spans(count, 4_096)))
    cells = _Cells(frame, homes, clustering.centroids.astype(np.float64), rng.permutation(count))

    sample = rng.permutation(count)[:_SAMPLE]
    parallel_map(lambda span: cells.search(sample[span], None, found), spans(len(sample), 64))
    true_radii = found.distances[sample, -1:].copy()
    ranking = np.argsort(cells.remoteness(frame.rows(sample)), kind="stable")
    ranks = np.take_along_axis(np.argsort(ranking), homes[found.indices[sample]], axis=1)
    depth = min(
        int(np.quantile(ranks, recall, method="higher")) + 1, max(1, _MOST_CANDIDATES * size // count)
    )

    def search(points: Array) -> None:
        cells.search(points, depth, found)
        short = points[found.indices[points, -1] < 0]
        if len(short):
            cells.search(short, None, found)

    groups = np.split(cells.order, cells.starts[1:-1])
    parallel_map(search, [group[span] for group in groups for span in spans(len(group), 2 * _BLOCK)])
    reached = float(np.mean(found.distances[sample] <= true_radii))
    tell_recall(reached, reached, found.indices.shape[1], recall, "`dissimilarity.search: exact`")


@contextmanager
def _serial(faiss: Any) -> Iterator[None]:
    """The setting belongs to the calling thread, which may be the user's."""
    before = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)
    try:
        yield
    finally:
        faiss.omp_set_num_threads(before)
