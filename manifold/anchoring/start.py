"""Where an anchored map starts: old rows at their places, and new ones where the affinity draws them.

A group of new rows that holds mostly to itself would land on top of the old rows that are least unlike it.
It is given the nearest empty ground instead.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from manifold.anchoring.anchors import Anchors
from manifold.data import Array, Matrix
from manifold.interfaces.problem import Problem

_LOOSE = 1e-4  # the tie to the usual start, which alone places rows that have no path to an old one
_ROUNDS = 10
_PATCH = 30
_SMALLEST_GROUP = 5
_MOST_GROUPS = 200
_SELF_TIED = 0.4  # of the weight on old rows that a row would have by chance
_SITES = 4_000


def anchored_start(problem: Problem, anchors: Anchors, usual: Array) -> Array:
    """`usual` is the start that the map would have had without anchors."""
    start, new = np.zeros(problem.shape), np.setdiff1d(np.arange(problem.count), anchors.rows)
    start[anchors.rows] = anchors.places
    if not len(new):
        return start
    rng, usual = (
        problem.rng("anchored start"),
        _aligned(usual.astype(np.float64), anchors, problem.dimensions),
    )
    links = sparse.csr_array(problem.weights[new], dtype=np.float64)
    to_old, to_new = links[:, anchors.rows], links[:, new]
    start[new] = _harmonic(to_old, to_new, anchors.places, usual[new])
    if not anchors.are_most or len(anchors.rows) < 2:
        start[new] += 1e-3 * (usual[new] - usual.mean(axis=0))
        return start
    space = slice(problem.dimensions)
    tree, k = KDTree(anchors.places[:, space]), min(_PATCH, len(anchors.rows) - 1)
    patch = float(np.median(tree.query(tree.data[:: len(tree.data) // 1_000 + 1], [k + 1])[0])) or 1.0
    tied = np.flatnonzero(np.diff(to_old.indptr))
    start[new[tied]] = _densest(to_old[tied], anchors.places, patch / 3)
    start[new, space] += 0.02 * patch * rng.standard_normal((len(new), problem.dimensions))
    taken: list[tuple[Array, float]] = []
    for group in _self_tied(to_old, to_new, len(anchors.rows) / problem.count) if problem.kernel else ():
        radius = patch * (len(group) / k) ** (1 / problem.dimensions)
        site = _empty_site(start[new[group], space].mean(axis=0), radius, tree, taken, rng)
        shape = usual[new[group], space] - usual[new[group], space].mean(axis=0)
        shape = shape / (shape.std(axis=0).max() or 1.0) + 0.05 * rng.standard_normal(shape.shape)
        start[new[group], space] = site + 0.2 * radius * shape
        taken.append((site, radius))
    return start


def _aligned(usual: Array, anchors: Anchors, dimensions: int) -> Array:
    """Turned, scaled and shifted onto the anchors."""
    ours, theirs = usual - usual[anchors.rows].mean(axis=0), anchors.places - anchors.places.mean(axis=0)
    space = ours[:, :dimensions]
    left, _, right = np.linalg.svd(space[anchors.rows].T @ theirs[:, :dimensions])
    sizes = np.linalg.norm(theirs[:, :dimensions]), np.linalg.norm(space[anchors.rows])
    space[:] = space @ left @ right * (sizes[0] / sizes[1] if all(sizes) else 1.0)
    return ours + anchors.places.mean(axis=0)


def _harmonic(to_old: Matrix, to_new: Matrix, places: Array, usual: Array) -> Array:
    """Each new row at the mean of its neighbours."""
    degrees, centre = to_old.sum(axis=1) + to_new.sum(axis=1), places.mean(axis=0)
    loose = _LOOSE * np.where(degrees > 0, degrees, 1)
    laplacian, scale = sparse.diags_array(degrees + loose) - to_new, sparse.diags_array(1 / (degrees + loose))
    pulls = to_old @ (places - centre) + loose[:, None] * (usual - centre)
    columns = zip(pulls.T, (usual - centre).T, strict=True)
    return centre + np.column_stack(
        [cg(laplacian, pull, first, maxiter=100, M=scale)[0] for pull, first in columns]
    )


def _densest(links: Matrix, places: Array, width: float) -> Array:
    """A minimum of Σ w log(1 + d² / width²), from the strongest link. A mean could lie between two clusters."""
    owners, ends = np.repeat(np.arange(links.shape[0]), np.diff(links.indptr)), places[links.indices]
    found, pulls = ends[np.lexsort((-links.data, owners))[links.indptr[:-1]]], links.copy()
    for turn in range(_ROUNDS):
        reach = width * max(1.0, 8 / 2**turn)
        pulls.data = (links.data + 1e-300) / (1 + np.square((found[owners] - ends) / reach).sum(axis=1))
        found = pulls @ places / pulls.sum(axis=1)[:, None]
    return found


def _self_tied(to_old: Matrix, to_new: Matrix, old_share: float) -> list[Array]:
    """Groups of new rows with little weight on old ones, the largest first."""
    on_old, on_new = to_old.sum(axis=1), to_new.sum(axis=1)
    degrees = np.maximum(on_old + on_new, 1e-300)
    share = on_old / degrees
    share = (on_old + to_new @ share) / degrees  # the chance that two steps reach an old row
    apart = np.flatnonzero(share < _SELF_TIED * (1 - (1 - old_share) ** 2) + _SELF_TIED / 2)
    if not len(apart):
        return []
    inner = to_new[apart][:, apart].tocoo()
    strong = inner.data > 0.02 * np.minimum(degrees[apart][inner.row], degrees[apart][inner.col])
    joins = sparse.coo_array((inner.data[strong], (inner.row[strong], inner.col[strong])), inner.shape)
    labels = connected_components(joins, directed=False)[1]
    sizes = np.bincount(labels)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
    return [apart[labels == label] for label in largest if sizes[label] >= _SMALLEST_GROUP]


def _empty_site(
    wanted: Array, radius: float, old: KDTree, taken: list[tuple[Array, float]], rng: np.random.Generator
) -> Array:
    """The nearest of many tried sites that has room, or else the one that has most."""
    directions = rng.standard_normal((_SITES, len(wanted)))
    reach = np.linalg.norm(old.maxes - old.mins) + 2 * radius
    sites = (
        wanted + directions * (np.linspace(0, reach, _SITES) / np.linalg.norm(directions, axis=1))[:, None]
    )
    room = old.query(sites, [min(3, old.n)], distance_upper_bound=radius)[0][
        :, 0
    ]  # a stray point is no obstacle
    for centre, size in taken:
        room = np.minimum(room, np.linalg.norm(sites - centre, axis=1) - size)
    return sites[np.minimum(room, radius).argmax()]
