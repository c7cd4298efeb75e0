"""How far away a cell must be to count as one point, worked out from the term itself.

Replacing a cell by its centroid errs by about its variance times the curvature of the force. For a
heavy-tailed kernel that gives the usual rule, size < angle × distance. A Gaussian needs smaller cells until
its force has died away, and any smooth kernel allows cells that are small beside its own width at any
distance, which makes the crowded start of a run cheap.
"""

import numpy as np

from manifold.data import Array
from manifold.engine.term import Term

MANTISSA_SHIFT = 20
"""A float32's bits shifted right by this index the table: eight entries per doubling."""

_NEGLIGIBLE = 0.01  # a force below this share of a power-law tail need not be accurate


def reach_table(term: Term, angle: float) -> Array:
    """For each squared size of a cell, the squared distance beyond which it need not be opened."""
    s = 2.0 ** np.arange(-24, 127, 0.125)
    with np.errstate(all="ignore"):
        slope = term.derivative(s, *([0.0] if term.timed else []))
        second = np.gradient(slope, s)
        # The force along a line at distance d = √s is d f′(s). This bounds its second derivative, over d.
        curvature = 6 * np.abs(second) + 4 * s * np.abs(np.gradient(second, s))
        tail = np.maximum.accumulate(np.abs(slope) * s**2) / s**2
        # The factor makes this ¾ s far out on the Student kernel.
        smooth = np.nan_to_num(27 * (np.abs(slope) + _NEGLIGIBLE * tail) / curvature, nan=np.inf)
    smooth = np.minimum.accumulate(smooth[::-1])[::-1]
    allowed = angle**2 * np.minimum(smooth, s + smooth[0] / 4)

    entries = np.arange(1 << (31 - MANTISSA_SHIFT), dtype=np.uint32)
    sizes = ((2 * entries + 1) << (MANTISSA_SHIFT - 1)).view(np.float32)
    sizes = np.where(np.isfinite(sizes), sizes, np.inf)
    return np.concatenate([[-1], s[1:], [np.inf]])[np.searchsorted(allowed, sizes)].astype(np.float32)
