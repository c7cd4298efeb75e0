"""The arguments `metric` and `metric_params`, as scikit-learn and umap-learn read them."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.data.gate import require_complete
from manifold.errors import SpecError
from manifold.estimators.inputs import described
from manifold.interfaces.component import build
from manifold.interfaces.dissimilarity import Dissimilarity
from manifold.model.layout import Layout
from manifold.pipeline.admit import admit
from manifold.runtime.memory import require_memory
from manifold.runtime.notices import notice
from manifold.spec.document import Document

_ALIASES = {
    "l2": "euclidean", "l1": "cityblock", "manhattan": "cityblock", "taxicab": "cityblock", "p": "minkowski",
    "infinity": "chebyshev", "linf": "chebyshev", "linfty": "chebyshev", "linfinity": "chebyshev",
    "matching": "hamming",
}  # fmt: skip


def measured(estimator: Any, X: Any, metric: Any, options: dict[str, Any] | None) -> dict[str, Any]:
    """A spec's `data` and `dissimilarity`. A metric that only scikit-learn knows is computed for all pairs.

    The estimator then keeps it, as `_all_pairs`, to measure new rows with.
    """
    estimator._all_pairs = None
    if metric == "precomputed":
        values = described(estimator, X, ensure_min_samples=2)["values"]
        return {
            "data": Dataset(
                np.asarray(values) if hasattr(values, "iloc") else values, "distances", origin="X"
            )
        }
    data = admit(Document({"data": described(estimator, X, kind="features", ensure_min_samples=2)}))
    data, options = data.replace(values=data.stored, origin="X"), dict(options or {})
    if isinstance(metric, str):
        metric = _ALIASES.get(metric, metric)
        choice = (
            {"name": metric} if metric in ("euclidean", "cosine") else {"name": "scipy", "metric": metric}
        )
        if metric == "cosine" and (empty := _rows_of_zeros(data)):
            notice(
                f"{empty:,} rows of X are all zeros. They are put together, at cosine distance 1 from the rest."
            )
            choice["zero_rows"] = "apart"
        with suppress(SpecError):
            return {"data": data, "dissimilarity": build(Dissimilarity, choice | options)}
    if metric == "mahalanobis" and "V" in options:
        options["VI"] = np.linalg.inv(options.pop("V"))
    estimator._all_pairs = AllPairs(deepcopy(data), metric, options)
    distances = estimator._all_pairs.between(data, None)
    return {"data": data.replace(values=distances, kind="distances", columns=None, roles={})}


def _rows_of_zeros(data: Dataset) -> int:
    values = data.stored
    filled = (values != 0).sum(axis=1) if sparse.issparse(values) else values.any(axis=1)
    return int(np.count_nonzero(filled == 0))


@dataclass(frozen=True, eq=False)
class AllPairs:
    training: Dataset
    metric: Any
    options: dict[str, Any]

    def of_new(self, rows: Any) -> Array:
        return self.between(Layout.of(self.training).conform(rows), self.training.values)

    def between(self, data: Dataset, others: Any) -> Array:
        from sklearn.metrics import pairwise_distances

        if data.categories:
            raise SpecError(
                f"The metric {self.metric!r} takes numbers, and the column {next(iter(data.categories))!r} holds text."
            )
        if self.metric != "nan_euclidean" and not callable(self.metric):
            require_complete(data)
        require_memory(
            24 * len(data) * len(self.training), f"The metric {self.metric!r}", "Use one of scipy's metrics."
        )
        return pairwise_distances(data.values, others, metric=self.metric, **self.options)
