"""Nearest neighbours by Euclidean distance: exact where that is quick, and through an inverted file above."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold import Array, Matrix, Neighbours, parallel_map, require_memory, spans
from manifold._shared import cut, tell_recall
from manifold_standard.neighbours.scan import FARTHEST, SPARE, candidates, refine, scan

_KD_TREE_WIDTH = 6
_CELL_WIDTH = 64
_EXACT_WORK = 1.2e10
_BLOCK = 256
_SAMPLE = 256
_MOST_CANDIDATES = 40_000
_POINTS_PER_CENTRE, _ROUNDS = 16, 4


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

    def rows(self, points: Array) -> Array:
        # Indexing by an array would hold the GIL, but `take` copies all features unless they lie row by row.
        rows = (
            self.features.take(points, axis=0) if self.features.flags.c_contiguous else self.features[points]
        )
        rows = rows.astype(np.float64, copy=False)
        rows -= self.centre
        rows *= self.scale
        return rows.clip(-FARTHEST, FARTHEST, out=rows)


class _Centres:
    def __init__(self, places: Array) -> None:
        self.places = places
        self.doubled = np.ascontiguousarray(-2 * places, np.float32)
        self.lengths = np.square(places).sum(axis=1).astype(np.float32)

    def remoteness(self, queries: Array) -> Array:
        """The squared distance from each query to each centre, less the query's own squared length."""
        table = queries.astype(np.float32) @ self.doubled.T
        table += self.lengths
        return table

    def homes(self, frame: _Frame, points: Array) -> Array:
        """The nearest centre to each of these points."""

        def nearest_to(span: slice) -> Array:
            return self.remoteness(frame.rows(points[span])).argmin(axis=1)

        return np.concatenate(parallel_map(nearest_to, spans(len(points), 512)))


class _Cells:
    def __init__(self, frame: _Frame, homes: Array, centres: _Centres, shuffled: Array) -> None:
        self.frame, self.centres = frame, centres
        # NumPy sorts short integers by radix, several times faster.
        self.order = shuffled[
            np.argsort(homes.astype(np.min_scalar_type(len(centres.places)))[shuffled], kind="stable")
        ]
        self.starts = np.append(0, np.cumsum(np.bincount(homes, minlength=len(centres.places))))
        self.members = np.empty(frame.features.shape, np.float32)
        self.norms = np.empty(len(homes), np.float32)

        def store(span: slice) -> None:
            points = self.order[span]
            self.members[span] = frame.rows(points) - centres.places[homes[points]]
            self.norms[span] = np.einsum("ij,ij->i", self.members[span], self.members[span])

        parallel_map(store, spans(len(homes), 2_048))

    def search(self, points: Array, depth: int, found: Neighbours) -> None:
        """Fill these points' rows from the `depth` cells nearest to each."""
        frame, centres = self.frame, self.centres
        scan(
            points, depth, frame.features, frame.centre, frame.scale, centres.doubled, centres.lengths, centres.places,
            self.starts, self.members, self.norms, self.order, found.indices, found.distances,
        )  # fmt: skip


def _exactly(frame: _Frame, found: Neighbours, rng: np.random.Generator) -> None:
    count, width = frame.features.shape
    shuffled = rng.permutation(count)
    homes = np.argsort(shuffled) // 512
    size = int(homes.max()) + 1
    cells = _Cells(frame, homes, _Centres(np.zeros((size, width))), shuffled)

    def search(span: slice) -> None:
        points = np.arange(span.start, span.stop)
        stored = cells.centres.places, cells.starts, cells.members, cells.norms
        every, wanted = np.ones((size, len(points)), bool), found.indices.shape[1] + SPARE
        positions = candidates(frame.rows(points), np.arange(size), every, *stored, wanted)
        refine(frame.features, points, positions, cells.order, found.indices, found.distances)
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
    """k-means cuts the points into cells; a sample's true neighbours set how many cells to probe."""
    count = len(frame.features)
    size = max(1, round(count ** (2 / 3) / 3.2))
    centres = _centres_of(frame, size, rng)
    homes = centres.homes(frame, np.arange(count))
    cells = _Cells(frame, homes, centres, rng.permutation(count))

    def ranks_of_true_cells(points: Array) -> Array:
        cells.search(points, size, found)
        table = centres.remoteness(frame.rows(points))
        true = np.take_along_axis(table, homes[found.indices[points]], axis=1)
        return np.array([row.searchsorted(own) for row, own in zip(np.sort(table), true, strict=True)])

    sample = np.sort(rng.permutation(count)[:_SAMPLE])  # so that each task is first to touch its own pages
    ranks = np.concatenate(
        parallel_map(ranks_of_true_cells, [sample[span] for span in spans(len(sample), 32)])
    )
    true_radii = found.distances[sample, -1:].copy()
    depth = min(
        int(np.quantile(ranks, recall, method="higher")) + 1, max(1, _MOST_CANDIDATES * size // count)
    )
    first, end, _ = cut(cells.starts[:-1], np.diff(cells.starts), 2 * _BLOCK)
    largest_first = np.argsort(first - end, kind="stable")
    blocks = [cells.order[a:b] for a, b in zip(first[largest_first], end[largest_first], strict=True)]
    parallel_map(lambda points: cells.search(points, depth, found), blocks)
    short = cells.order[(found.indices[:, -1] < 0)[cells.order]]
    parallel_map(lambda span: cells.search(short[span], size, found), spans(len(short), 64))
    reached = float(np.mean(found.distances[sample] <= true_radii))
    tell_recall(reached, reached, found.indices.shape[1], recall, "`dissimilarity.search: exact`")


def _centres_of(frame: _Frame, size: int, rng: np.random.Generator) -> _Centres:
    """A few of Lloyd's rounds on a sample, each on all threads. A centre that no point chooses stays."""
    sample = rng.permutation(len(frame.features))[: _POINTS_PER_CENTRE * size]
    rows, every = frame.rows(sample), np.arange(len(sample) + 1)
    centres = _Centres(rows[:size])
    for _ in range(_ROUNDS):
        homes = centres.homes(frame, sample)
        sums = sparse.csc_array((np.ones(len(homes)), homes, every), (size, len(homes))) @ rows
        counts = np.bincount(homes, minlength=size)[:, None]
        centres = _Centres(np.divide(sums, counts, out=centres.places.copy(), where=counts > 0))
    return centres
