"""Measures of the difference relative to the rows' size: numbers 8, 9 and 11 to 14 of Rice's Table 1.

Jensen-Shannon belongs with them. Throughout, 0/0 counts as 0.
"""

import numpy as np

from manifold import Array, Arrays, DataError, Dataset
from manifold._shared import GAPS, Gap
from manifold_dictionary.loops import Formula, compare
from manifold_dictionary.measure import Measure
from manifold_dictionary.norms import euclidean


class Dice(Measure):
    """½ (1 − 2 x·y / (|x|² + |y|²)), the first of the correlation-based measures."""

    gap = Gap(2, lambda shares: shares / 2, relative=True)

    def fit(self, data: Dataset) -> Arrays:
        return {"centre": data.values.mean(axis=0)}

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        # Written in |x − y|², as the inner product would cancel for rows that are alike.
        gaps = euclidean(rows, others, fitted["centre"]) ** 2
        sizes = np.einsum("ij,ij->i", rows, rows)[:, None] + np.einsum("ij,ij->i", others, others)
        return np.divide(gaps, self._divisor(gaps, sizes), out=np.zeros_like(gaps), where=sizes > 0)

    def _divisor(self, gaps: Array, sizes: Array) -> Array:
        return 2 * sizes


class Tanimoto(Dice):
    """½ (1 − x·y / (|x|² + |y|² − x·y)), the second of the correlation-based measures."""

    gap = Gap(2, lambda shares: GAPS["tanimoto"].to_distance(shares) / 2, relative=True)

    def _divisor(self, gaps: Array, sizes: Array) -> Array:
        return sizes + gaps


class Divergence(Measure):
    """Clark's coefficient of divergence, √Σ ((x − y) / (|x| + |y|))²."""

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.DIVERGENCE, rows, others)


class _OfAmounts(Measure):
    def prepare(self, fitted: Arrays, rows: Array) -> Array:
        if rows.min() < 0:
            row, column = (int(index[0]) for index in (rows < 0).nonzero())
            raise DataError(
                f"The {self} needs values that are not negative, and row {row + 1}, column {column + 1} is "
                f"{rows[row, column]:.3g}. Leave out steps that centre the data, or use `cityblock`."
            )
        return rows


class BrayCurtis(_OfAmounts):
    """Σ |x − y| / Σ (x + y), for counts and other amounts."""

    gap = GAPS["braycurtis"]

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.BRAY_CURTIS, rows, others)


class Soergel(_OfAmounts):
    """Σ |x − y| / Σ max(x, y), for amounts. On 0s and 1s it is Jaccard's distance."""

    gap = Gap(1, GAPS["jaccard"].to_distance, relative=True)

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.SOERGEL, rows, others)


class WaveHedges(_OfAmounts):
    """Σ (1 − min(x, y) / max(x, y)), for amounts. Also known as Ware and Hedges."""

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.WAVE_HEDGES, rows, others)


class JensenShannon(_OfAmounts):
    """The root of the Jensen-Shannon divergence, in nats, between rows scaled to sum to 1."""

    def prepare(self, fitted: Arrays, rows: Array) -> Array:
        totals = super().prepare(fitted, rows).sum(axis=1, keepdims=True)
        if not totals.all():
            raise DataError(
                f"The {self} reads each row as a distribution, and row {np.argmin(totals) + 1} is all zeros. "
                "Remove it, or use `bray_curtis`."
            )
        return rows / totals

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.JENSEN_SHANNON, rows, others)
