"""Any metric of `scipy.spatial.distance`."""

from typing import Literal

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from manifold import Array, Arrays, DataError, Dataset, Dissimilarity

_BINARY = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")


class ScipyMetric(Dissimilarity):
    """A metric of scipy.spatial.distance, by name. Neighbours are found by comparing all pairs."""

    metric: Literal[
        "braycurtis", "canberra", "chebyshev", "cityblock", "correlation", "cosine", "dice", "euclidean",
        "hamming", "jaccard", "jensenshannon", "mahalanobis", "minkowski", "rogerstanimoto", "russellrao",
        "seuclidean", "sokalsneath", "sqeuclidean", "yule",
    ] = Field(default="cityblock", description="Metrics of binary data read any non-zero value as true.")  # fmt: skip
    p: float = Field(default=2.0, gt=0, description="The power of the Minkowski metric.")

    def fit(self, data: Dataset) -> Arrays:
        # Left to itself, scipy would estimate these anew from each block of rows.
        if self.metric not in ("seuclidean", "mahalanobis"):
            return {}
        values = data.values.toarray() if hasattr(data.values, "toarray") else data.values
        variances = values.var(axis=0, ddof=1)
        if not variances.all():
            raise DataError(f"{self.metric} is undefined: column {np.argmin(variances) + 1} is constant.")
        if self.metric == "seuclidean":
            return {"V": variances}
        scales = np.sqrt(np.outer(variances, variances))
        return {"VI": np.linalg.pinv(np.atleast_2d(np.cov(values.T)) / scales, hermitian=True) / scales}

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        if self.metric in _BINARY:
            rows, others = rows != 0, others != 0
        options = {"p": self.p} if self.metric == "minkowski" else fitted
        return np.maximum(cdist(rows, others, self.metric, **options), 0)
