"""Measures of the difference x − y alone: numbers 2 to 7 of Rice's Table 1."""

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, DataError, Dataset, Dissimilarity, build
from manifold._shared import GAPS, constant_columns
from manifold_dictionary.loops import Formula, compare
from manifold_dictionary.measure import Measure, dense


def euclidean(rows: Array, others: Array, centre: Array | float = 0.0) -> Array:
    """Straight-line distances. They are quickest for rows that lie around `centre`."""
    return build(Dissimilarity, "euclidean").between({"centre": centre}, rows, others)


class WeightedEuclidean(Measure):
    """Euclidean distance with each column divided by its mean."""

    def fit(self, data: Dataset) -> Arrays:
        values = dense(data)
        means, spreads = values.mean(axis=0), np.where(constant_columns(values), 0, np.ptp(values, axis=0))
        undefined = (spreads > 0) & (np.abs(means) <= 1e-7 * spreads)
        if undefined.any():
            column = int(np.argmax(undefined))
            raise DataError(
                f"The {self} divides by each column's mean, and that of column "
                f"{data.columns[column] if data.columns else column + 1!r} is 0. Use `euclidean` on centred data."
            )
        return {"means": means, "weights": np.divide(1, means, out=np.zeros_like(means), where=spreads > 0)}

    def prepare(self, fitted: Arrays, rows: Array) -> Array:
        return (rows - fitted["means"]) * fitted["weights"]

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return euclidean(rows, others)


class Cityblock(Measure):
    """The sum of absolute differences, Σ |x − y|."""

    gap = GAPS["cityblock"]

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.CITYBLOCK, rows, others)


class Chebyshev(Measure):
    """The largest absolute difference, max |x − y|."""

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.CHEBYSHEV, rows, others)


class Minkowski(Measure):
    """The p-norm of the difference, (Σ |x − y|^p)^(1/p)."""

    p: float = Field(default=1.2, ge=1, description="1 is city block and 2 is Euclidean.")

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.MINKOWSKI, rows, others, self.p)


class Mahalanobis(Measure):
    """Euclidean distance after whitening, √((x − y)ᵀ C⁺ (x − y)) for the sample covariance C."""

    shrinkage: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="Moves C this far towards its diagonal. Data with as many columns as rows needs some.",
    )

    def fit(self, data: Dataset) -> Arrays:
        values = dense(data)
        means, varying = values.mean(axis=0), ~constant_columns(values)
        weights = np.divide(1, values.std(axis=0, ddof=1), out=np.zeros_like(means), where=varying)
        # On standardised columns, so that the cut-off for a singular C does not depend on their units.
        scores = (values - means) * (weights / np.sqrt(len(values) - 1))
        wide = scores.shape[1] > len(scores)
        variances, axes = np.linalg.eigh(scores @ scores.T if wide else scores.T @ scores)
        kept = variances > 1e-12 * variances[-1]
        variances, axes = variances[kept], axes[:, kept]
        if not self.shrinkage and len(variances) >= len(values) - 1 > 1:
            raise DataError(
                f"The {self} is the same for every pair, as the {len(values):,} rows of {data.origin} span "
                f"{len(variances):,} dimensions. Set its `shrinkage`, or reduce the columns with `pca`."
            )
        if wide:
            axes = scores.T @ (axes / np.sqrt(variances))
        shrunk = (1 - self.shrinkage) * variances + self.shrinkage
        return {"means": means, "weights": weights, "axes": axes, "gains": 1 / np.sqrt(shrunk)}

    def prepare(self, fitted: Arrays, rows: Array) -> Array:
        scores = (rows - fitted["means"]) * fitted["weights"]
        along = scores @ fitted["axes"]
        if not self.shrinkage:
            return along * fitted["gains"]
        elsewhere = 1 / np.sqrt(self.shrinkage)
        return elsewhere * scores + (along * (fitted["gains"] - elsewhere)) @ fitted["axes"].T

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return euclidean(rows, others)


class Median(Measure):
    """The median absolute difference, which ignores up to half of the columns."""

    def compare(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        return compare(Formula.MEDIAN, rows, others)
