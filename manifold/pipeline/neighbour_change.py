"""The share of each row's nearest neighbours in one map that are not among its nearest in another."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from manifold.data import Array
from manifold.runtime.threads import parallel_map, spans

_ROWS_PER_BATCH = 16_384
_TIE = 1e-9  # relative, for distances that differ by rounding alone


def neighbours_changed(first: Array, second: Array, count: int) -> Array:
    """Both maps hold the same rows. A neighbour that ties with the last of the `count` nearest has stayed."""
    (before, members), (after, _) = parallel_map(lambda points: _tree(points, count + 1), [first, second])
    changed = np.empty(len(first))
    # In the tree's order, one query finds in the cache what the last one read.
    order = np.concatenate([members[before.indices], np.setdiff1d(np.arange(len(first)), members, True)])

    def measure(span: slice) -> None:
        rows = order[span]
        near = members[before.query(first[rows], count + 1)[1]]
        others = near != rows[:, None]
        others[others.all(axis=1), -1] = False  # among equal points, a row may not be the nearest to itself
        reach = after.query(second[rows], [count + 1])[0]
        distances = np.linalg.norm(second[near] - second[rows, None], axis=2)
        changed[rows] = (others & (distances > reach * (1 + _TIE))).sum(axis=1) / count

    parallel_map(measure, spans(len(first), _ROWS_PER_BATCH))
    return changed


def _tree(points: Array, copies: int) -> tuple[Any, Array]:
    """A tree, and the rows in it. It takes few copies of a point, as each query there would visit them all."""
    members, across = np.arange(len(points)), np.sort(points[:, 0])
    if (across[copies:] == across[:-copies]).any():  # far cheaper than sorting whole rows
        order = np.lexsort(points.T)
        surplus = (points[order[copies:]] == points[order[:-copies]]).all(axis=1)
        members = np.concatenate([order[:copies], order[copies:][~surplus]])
    return KDTree(points[members], balanced_tree=False), members
