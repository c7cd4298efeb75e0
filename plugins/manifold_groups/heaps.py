"""Many equal rows, far from all others. They are one node, which has no cuts to compare, so distances decide."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from manifold import Array, Problem
from manifold_groups.links import Links
from manifold_groups.merging import SMALLEST

_EXAMINED = 30
_TIMES_USUAL = 5  # where every row has as many copies, a far one is a mere outlier
_TIMES_SPACING = 2


def with_heaps_apart(links: Links, problem: Problem) -> tuple[Links, Array]:
    """The links, with each far heap linked to itself alone, and the nodes of those heaps."""
    copies = np.bincount(links.nodes)
    many = np.flatnonzero(copies >= max(SMALLEST, _TIMES_USUAL * np.median(copies)))
    if not len(many) or len(copies) < 2 * SMALLEST:
        return links, many[:0]
    unchosen = many[(links.graph[many] > 0.5).sum(axis=1) == 0]
    distances = problem.replace(dissimilarity=problem.dissimilarity.reference()).distances

    def from_node(node: int) -> Array:
        row = np.nan_to_num(distances.rows(links.rows[[node]])[0, links.rows], nan=np.inf, posinf=np.inf)
        row[node] = np.inf
        return row

    def is_far(node: int) -> bool:
        row = from_node(node)
        spacing = np.partition(from_node(int(row.argmin())), SMALLEST - 1)[SMALLEST - 1]
        return bool(row.min() > _TIMES_SPACING * spacing)

    largest = unchosen[np.argsort(-copies[unchosen], kind="stable")[:_EXAMINED]]
    heaps = np.array([node for node in largest if is_far(node)], np.int64)
    if not len(heaps):
        return links, heaps
    is_heap = np.isin(np.arange(len(copies)), heaps).astype(np.float32)
    others = sparse.diags_array(1 - is_heap)
    graph = sparse.csr_array(others @ links.graph @ others + sparse.diags_array(is_heap))
    graph.eliminate_zeros()
    return replace(links, graph=graph), heaps
