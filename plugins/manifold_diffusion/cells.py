"""A walk between groups of rows, for data too large for powers of an n × n matrix.

With C the kernel summed over each group's columns, a step goes from a group to a row and on to a group. That is
the walk on the kernel Cᵀ diag(C 1)⁻¹ C, and a row stands between the groups as its step would share it out.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from manifold import Array, Matrix
from manifold_diffusion.walk import stochastic


def coarsened(kernel: Matrix, wanted: int, rng: np.random.Generator) -> tuple[Matrix, Matrix]:
    """The kernel between groups, and each row's shares in them."""
    cells = _cells(kernel, wanted, rng)
    summed = kernel @ sparse.csr_array((np.ones(len(cells)), (np.arange(len(cells)), cells)))
    shares = stochastic(summed)
    return summed.T @ shares, shares


def _cells(kernel: Matrix, wanted: int, rng: np.random.Generator) -> Array:
    """Each row joins the seed that is nearest through the graph. Seeds are random, with one in every component."""
    order = rng.permutation(kernel.shape[0])
    components = connected_components(kernel, directed=False)[1]
    firsts = order[np.unique(components[order], return_index=True)[1]]
    lengths = sparse.csr_matrix(kernel, copy=True)
    lengths.data = 1 / lengths.data
    lengths.indices, lengths.indptr = lengths.indices.astype(np.int32), lengths.indptr.astype(np.int32)
    seeds = np.union1d(order[:wanted], firsts)
    nearest = dijkstra(lengths, indices=seeds, min_only=True, return_predecessors=True)[2]
    return np.searchsorted(seeds, nearest)
