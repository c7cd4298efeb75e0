"""Moving each batch onto the others by one vector, found from mutual nearest rows (Haghverdi et al., 2018).

The difference of two batches' means is that vector only if they are made up alike. So it is one start, no shift
at all is another, and the one whose mutual pairs end closer is taken.
"""

import numpy as np

from manifold import Array, parallel_map

_SAMPLE = 1_500
_PARTNERS = 5
_ROUNDS = 15


def without_shifts(values: Array, codes: Array, rng: np.random.Generator) -> Array:
    """The largest batch stays. Each further one, by size, is moved onto those before it."""
    moved, sizes = np.array(values), np.bincount(codes)
    first, *others = np.argsort(-sizes, kind="stable")
    settled = codes == first
    for batch in others:
        members = codes == batch
        ours, theirs = (
            moved[rng.permutation(np.flatnonzero(rows))[:_SAMPLE]].astype(np.float64)
            for rows in (members, settled)
        )
        means = moved[members].mean(axis=0, dtype=np.float64) - moved[settled].mean(axis=0, dtype=np.float64)
        moved[members] -= _shift(ours, theirs, means).astype(moved.dtype)
        settled |= members
    return moved


def _shift(ours: Array, theirs: Array, means: Array) -> Array:
    centre = theirs.mean(axis=0)
    ours, theirs = ours - centre, theirs - centre
    crossed, norms = ours @ theirs.T, [np.einsum("ij,ij->i", rows, rows) for rows in (ours, theirs)]
    plain, k = norms[0][:, None] + norms[1] - 2 * crossed, min(_PARTNERS, len(ours), len(theirs))

    def refined(shift: Array) -> tuple[float, Array]:
        for _ in range(_ROUNDS):
            squares = plain + (shift @ shift - 2 * ours @ shift)[:, None] + 2 * theirs @ shift
            rows, columns = np.nonzero(squares <= np.partition(squares, k - 1, axis=1)[:, k - 1 : k])
            mutual = squares[rows, columns] <= np.partition(squares.T, k - 1, axis=1)[columns, k - 1]
            misfit = float(np.median(squares.min(axis=1)) + np.median(squares.min(axis=0)))
            step = (ours[rows[mutual]] - theirs[columns[mutual]]).mean(axis=0) - shift
            shift = shift + step
            if step @ step < 1e-4 * misfit:
                break
        return misfit, shift

    return min(parallel_map(refined, [np.zeros_like(means), means]), key=lambda found: found[0])[1]
