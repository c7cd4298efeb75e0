"""Maps that have lost something for good: rows that differ on one spot, or an axis without extent."""

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.interfaces.problem import Problem
from manifold.runtime.notices import notice
from manifold.runtime.threads import spans

_ONE_SPOT = 1e-6  # as a share of the map's spread, as are the next two
_JITTER = 1e-4
_FLAT = 1e-3
_HAIR = 0.005  # in a kernel's units, as is the next
_SPECK = 0.01
_MOST_MERGED = 0.2


def opened(problem: Problem, start: Array) -> Array:
    """A start that spans every axis, with a place for each distinct row. No gradient would give it either."""
    spreads = _spreads(start)
    flat = spreads[min(len(spreads), len(start) - 1) - 1] <= _ONE_SPOT * spreads[0]
    size = _JITTER * (spreads[0] or max(1.0, float(np.abs(start).max())))
    size = min(size, _HAIR / 10) if problem.kernel else size
    return _shaken(
        problem, start, np.arange(len(start)) if flat else _merged(problem.data, start, size / 100), size
    )


def parted(problem: Problem, coordinates: Array) -> Array:
    """With rows that differ and share a spot set a hair apart. Copies of a row stay together."""
    hair = min(_HAIR, float(np.ptp(coordinates)) / 500)
    return _shaken(problem, coordinates, _merged(problem.data, coordinates, hair / 20), hair)


def tell_if_degenerate(problem: Problem, coordinates: Array) -> None:
    space = coordinates[:, : problem.dimensions]
    spreads, advice = _spreads(space), "Check the distances in the data, or try another `method` or `init`."
    spanned = int(np.count_nonzero(spreads > _FLAT * spreads[0]))
    if spreads[0] <= (_SPECK if problem.kernel else 0):
        notice(
            f"The map is degenerate: its points lie on one spot (spread {spreads[0]:.1g}). That happens if all rows "
            f"are about equally alike, or after too few steps. {advice}"
        )
    elif spanned < min(problem.dimensions, len(space) - 2):
        notice(
            f"The map is degenerate: it is flat, and spans {spanned} of its {problem.dimensions} dimensions. That is "
            f"right only if the data has no more. {advice}"
        )
    elif (merged := len(_merged(problem.data, coordinates, _ONE_SPOT * spreads[0]))) > _MOST_MERGED * len(
        space
    ):
        notice(
            f"The map is degenerate: {merged:,} of {len(space):,} rows lie on one spot with a row that differs from "
            f"them. {advice}"
        )


def _spreads(coordinates: Array) -> Array:
    """The standard deviations along the principal axes, widest first, without outliers that would set them."""
    sample = coordinates[:: max(1, len(coordinates) // 5_000)].astype(np.float64)
    radii = np.abs(sample - np.median(sample, axis=0)).max(axis=1)
    sample = sample[radii <= 100 * np.quantile(radii, 0.9, method="lower")]
    values = np.linalg.svd(sample - sample[0] - (sample - sample[0]).mean(axis=0), compute_uv=False)
    return np.pad(values, (0, sample.shape[1] - len(values))) / np.sqrt(len(sample))


def _shaken(problem: Problem, coordinates: Array, rows: Array, size: float) -> Array:
    if not len(rows):
        return coordinates
    copies = _copies(problem.data, rows)
    shaken = np.array(coordinates, np.float64)
    shaken[rows] += size * problem.rng("parting").standard_normal((copies.max() + 1, shaken.shape[1]))[copies]
    return shaken


def _merged(data: Dataset, coordinates: Array, spot: float) -> Array:
    """The rows that share a spot with a row that differs from them."""
    cells = np.round(np.subtract(coordinates, coordinates[0], dtype=np.float64) / (spot or 1.0))
    prints = _fingerprints(cells)
    ordered = np.sort(prints)
    shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(shared):
        return np.empty(0, np.intp)
    rows = np.flatnonzero(np.isin(prints, shared))
    spots = shared.searchsorted(prints[rows])
    pairs = np.unique(spots * len(data) + _copies(data, rows))
    return rows[np.bincount(pairs // len(data))[spots] > 1]


def _copies(data: Dataset, rows: Array) -> Array:
    """A number for each of these rows, which is the same for copies. A graph's nodes are all distinct."""
    if data.is_graph:
        return np.arange(len(rows))
    blocks = [_fingerprints(data.stored[rows[span]]) for span in spans(len(rows), 1_024)]
    return np.unique(np.concatenate(blocks), return_inverse=True)[1]


def _fingerprints(rows: Array) -> Array:
    weights = np.random.default_rng(0).uniform(1, 2, rows.shape[1])
    # BLAS would round equal rows differently.
    return rows @ weights if sparse.issparse(rows) else np.einsum("ij,j->i", np.nan_to_num(rows), weights)
