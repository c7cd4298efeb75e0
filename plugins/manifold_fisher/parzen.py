"""p(c | x) = Σ_{l in class c} exp(−|x − x_l|² / 2σ²) / Σ_l exp(−|x − x_l|² / 2σ²), over the support rows l."""

import numpy as np

from manifold import Array

_WIDTHS = 2.0 ** np.arange(-3, 5.1, 0.25)
_LEAST_PROBABILITY = 1e-3
_INDIFFERENCE = 0.01


def support_of(classes: Array, size: int, rng: np.random.Generator) -> Array:
    """`size` labelled rows, sorted by class. Each class has its share of them, and at least one if it can."""
    rows = rng.permutation(np.flatnonzero(classes >= 0))
    rows = rows[np.argsort(classes[rows], kind="stable")]
    members = classes[rows]
    ranks = (np.arange(len(rows)) - np.searchsorted(members, members)) / np.bincount(members)[members]
    return rows[np.sort(np.argsort(ranks, kind="stable")[:size])]


def validated_width(squares: Array, same_class: Array) -> float:
    """The σ under which rows best predict their own class, given their squared distances to the support.

    A row's own entry is infinite. Of widths that are about as good the widest wins: classes that do not touch
    would drive σ to zero, and the metric would then be flat but for ridges too thin for the path to sample.
    """
    gaps = np.min(squares, axis=1, where=squares > 0, initial=np.inf)
    if not np.isfinite(gaps).any():
        return 1.0
    widths = _WIDTHS * np.sqrt(np.median(gaps[np.isfinite(gaps)]))
    excess = squares - squares.min(axis=1, keepdims=True)

    def likelihood(width: float) -> float:
        terms = np.exp(-np.minimum(excess / (2 * width**2), 60).astype(np.float32))
        return float(np.log((terms * same_class).sum(axis=1) / terms.sum(axis=1) + _LEAST_PROBABILITY).mean())

    scores = np.array([likelihood(width) for width in widths])
    return float(widths[scores >= scores.max() - _INDIFFERENCE].max())
