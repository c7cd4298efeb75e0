"""Checking and mending square matrices of distances or similarities."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold.data.dataset import Array, Dataset
from manifold.data.precision import distance_rounding
from manifold.data.refusal import entries, refuse_entry
from manifold.errors import DataError
from manifold.runtime.memory import require_memory
from manifold.runtime.notices import notice

_ROUNDING = 1e-5
_SAMPLE = 150


def as_distances(data: Dataset) -> Dataset:
    """Symmetric with a zero diagonal, if dense. A sparse matrix is a neighbour graph, and stays as it is."""
    if sparse.issparse(data.values):
        _clip_rounding(data.values.data)  # the gate's own copy
        _require_in_range(data)
        return data
    require_memory(3 * data.values.nbytes, f"Checking {data.origin}", "Give fewer rows, or a sparse matrix.")
    matrix, diagonal = np.array(data.values), np.nan_to_num(data.values.diagonal())
    np.fill_diagonal(matrix, 0)
    largest = np.nanmax(matrix)
    slack = max(_clip_rounding(matrix), _ROUNDING * largest)
    _require_in_range(replace(data, values=matrix))
    if _mirror(matrix, data.origin) and diagonal.all():
        raise DataError(
            f"{data.origin} is one triangle of distances, without the diagonal. Add the diagonal of zeros, so "
            "that every point has a row and a column."
        )
    np.copyto(matrix, matrix.T.copy(), where=np.isnan(matrix))
    if (gap := np.nanmax(abs(matrix - matrix.T))) > slack:
        notice(f"{data.origin} is not symmetric (by up to {gap:.3g}), so the two directions are averaged.")
    if gap:
        matrix = matrix / 2 + matrix.T / 2
    if (alone := np.isnan(matrix).sum(axis=1) == len(matrix) - 1).any() and len(matrix) > 1:
        raise DataError(
            f"{data.origin}: row {alone.argmax() + 1} has no known distance. Remove it, or fill it in."
        )
    if 0 < largest <= np.median(diagonal) or _agreement(matrix) < -0.3:
        notice(
            f"{data.origin} is read as distances, but it looks like similarities: points that are alike have large "
            "values. If so, set `data.kind: similarities` (--kind)."
        )
    if abs(diagonal).max() > slack:
        notice(f"The diagonal of {data.origin} is not zero (up to {abs(diagonal).max():.3g}); it is ignored.")
    matrix.flags.writeable = False
    return replace(data, values=matrix)


def as_graph(data: Dataset) -> Dataset:
    """CSR without self-loops or stored zeros. It may be directed."""
    values = data.values
    if not sparse.issparse(values) and data.kind == "similarities":
        values = np.array(values)
        np.fill_diagonal(values, np.nan_to_num(values.diagonal()))
        _mirror(values, data.origin)
        _clip_rounding(values)
    _require_in_range(data := replace(data, values=values))
    if np.isnan(entries(values)).any():
        refuse_entry(data, np.isnan(entries(values)), "is missing (NaN)", "Write 0 for a pair with no link.")
    weights = sparse.csr_array(values)
    loops = np.count_nonzero(weights.diagonal())
    if loops and data.kind == "edges":
        notice(f"{data.origin} links {loops:,} nodes to themselves; those links are ignored.")
    weights = sparse.csr_array(weights - sparse.diags_array(weights.diagonal()))
    weights.eliminate_zeros()
    if weights.nnz == 0:
        raise DataError(f"{data.origin} has no link between two different nodes, so there is nothing to map.")
    if (
        not loops
        and not sparse.issparse(values)
        and _agreement(values) > 0.6
        and weights.nnz > 0.8 * values.size
    ):
        notice(
            f"{data.origin} is read as {data.kind}, but it looks like distances: points that are alike have small "
            "values. If so, set `data.kind: distances` (--kind)."
        )
    count, components = connected_components(weights, directed=False)
    if count > 1:
        isolated = np.count_nonzero(np.bincount(components) == 1)
        lone = f", {isolated:,} of them single nodes" if isolated else ""
        notice(
            f"The graph has {count:,} components{lone}; the distances between them in the map mean nothing."
        )
    return replace(data, values=weights)


def looks_pairwise(data: Dataset) -> bool:
    """Whether a table of features is square, and symmetric or named alike along both sides."""
    if not 2 < len(data) == data.stored.shape[1]:
        return False
    if data.ids is not None and data.columns == tuple(map(str, data.ids)):
        return True
    corner = data.stored[:_SAMPLE, :_SAMPLE]
    corner = corner.toarray() if sparse.issparse(corner) else corner
    return bool(np.triu(corner, 1).any() and np.allclose(corner, corner.T, rtol=_ROUNDING, atol=0))


def _clip_rounding(values: Array) -> float:
    """Set to 0 what is negative by rounding alone, as 1 − cosine is between copies. Returns that tolerance."""
    slack = distance_rounding(values)
    values[(values < 0) & (values >= -slack)] = 0
    return slack


def _require_in_range(data: Dataset) -> None:
    values = entries(data.values)
    if (values < 0).any():
        remedy = (
            f"No {data.kind.removesuffix('s').replace('ie', 'y')} can be: shift or clip the values first."
        )
        refuse_entry(data, values < 0, "is negative", remedy)
    if np.isinf(values).any():
        refuse_entry(data, np.isinf(values), "is infinite", "Give a finite value, or leave the pair out.")


def _mirror(matrix: Array, origin: str) -> bool:
    """Fill an empty triangle from the other one, in place."""
    below = np.tri(len(matrix), k=-1, dtype=bool)
    held = (matrix != 0) & ~np.isnan(matrix)
    if held[below].any() == held[below.T].any():
        return False
    np.copyto(matrix, matrix.T.copy(), where=below.T if held[below].any() else below)
    notice(f"{origin} holds one triangle, which is mirrored.", warn=False)
    return True


def _agreement(matrix: Array) -> float:
    """The rank correlation of a pair's value with how much their two rows differ. For distances it is positive."""
    step = -(-len(matrix) // _SAMPLE)
    sample = matrix[::step, ::step]
    if len(sample) < 12 or np.isnan(sample).any() or not sample.any():
        return 0.0
    others = 1 - np.eye(len(sample))
    sample = sample / sample.max()
    differences = (abs(sample[:, None] - sample) * others[:, None] * others).sum(axis=2)
    upper = np.triu_indices(len(sample), 1)
    ranks = [np.unique(values[upper], return_inverse=True)[1] for values in (sample, differences)]
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if all(rank.any() for rank in ranks) else 0.0
