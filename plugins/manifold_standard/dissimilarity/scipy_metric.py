"""Any metric of `scipy.spatial.distance`."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.spatial.distance import cdist

from manifold import Array, Arrays, DataError, Dataset, Dissimilarity, Distances, Matrix, Problem, spans
from manifold._shared import GAPS, CompiledDistances, Gap, constant_columns

_BINARY = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")


class ScipyMetric(Dissimilarity):
    """A metric of scipy.spatial.distance, by name."""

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
        if (constant := constant_columns(values)).any():
            raise DataError(f"{self.metric} is undefined: column {constant.argmax() + 1} is constant.")
        if self.metric == "seuclidean":
            return {"V": variances}
        scales = np.sqrt(np.outer(variances, variances))
        return {"VI": np.linalg.pinv(np.atleast_2d(np.cov(values.T)) / scales, hermitian=True) / scales}

    def bind(self, problem: Problem) -> Distances:
        gap = self._gap(problem.data.stored) if problem.count > CompiledDistances.exact_up_to else None
        plain = partial(super().bind, problem)
        return plain() if gap is None else CompiledDistances(problem.data.stored, gap, str(self), plain)

    def _gap(self, values: Matrix) -> Gap | None:
        """The metric in compiled form, if there is one, and if SciPy's is defined for every pair of these rows."""
        entries = values.data if sparse.issparse(values) else values
        if self.metric == "hamming":
            binary = all(np.isin(entries[span], (0, 1)).all() for span in spans(len(entries), 4_096))
            return Gap(1, lambda gaps: gaps / values.shape[1]) if binary else None
        if self.metric == "minkowski":
            return GAPS.get({1.0: "cityblock", 2.0: "euclidean"}.get(self.p, ""))
        if self.metric in ("braycurtis", "cosine", "correlation", "dice"):
            highest, lowest = (
                sparse.coo_array(end(axis=1)).toarray().ravel() for end in (values.max, values.min)
            )
            undefined = highest == lowest if self.metric == "correlation" else (highest == 0) & (lowest == 0)
            if undefined.any() or (self.metric == "braycurtis" and lowest.min() < 0):
                return None
        return GAPS.get(self.metric)

    def between(self, fitted: Arrays, rows: Array, others: Array) -> Array:
        if self.metric in _BINARY:
            rows, others = rows != 0, others != 0
        options = {"p": self.p} if self.metric == "minkowski" else fitted
        return np.maximum(cdist(rows, others, self.metric, **options), 0)
