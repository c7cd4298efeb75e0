"""Nearest neighbours in the map."""

import numpy as np
from scipy.spatial import KDTree

from manifold import Array, Problem, parallel_map, spans
from manifold_coranking.comparison import remoteness

_KD_TREE_WIDTH = 8


def is_quick(problem: Problem) -> bool:
    """Whether a tree can search this map. Otherwise each query meets every point."""
    return not problem.time_dimensions and problem.dimensions <= _KD_TREE_WIDTH


def nearest_in_map(problem: Problem, coordinates: Array, queries: Array, pool: Array, k: int) -> Array:
    """For each row in `queries`, its k nearest other rows in `pool`, nearest first."""
    pool = problem.replace(restart=0).rng("ties").permutation(pool)
    points, wanted = coordinates[pool], min(k + 1, len(pool))
    tree = KDTree(points) if is_quick(problem) else None

    def search(span: slice) -> Array:
        if tree is not None:
            found = tree.query(coordinates[queries[span]], range(1, wanted + 1))[1]
        else:
            values = remoteness(problem, coordinates[queries[span]], points)
            found = np.argpartition(values, wanted - 1, axis=1)[:, :wanted]
            found = np.take_along_axis(found, np.take_along_axis(values, found, 1).argsort(axis=1), 1)
        rows = pool[found]
        itself_last = np.argsort(rows == queries[span, None], axis=1, kind="stable")
        return np.take_along_axis(rows, itself_last[:, :k], 1)

    size = 2_048 if tree is not None else 250_000 // len(pool)
    return np.concatenate(parallel_map(search, spans(len(queries), size)))
