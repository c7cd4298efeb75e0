"""The arguments `metric` and `metric_params`, as scikit-learn and umap-learn read them."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Dataset
from manifold.data.gate import require_complete
from manifold.errors import SpecError
from manifold.estimators.inputs import described
from manifold.interfaces.component import build
from manifold.interfaces.dissimilarity import Dissimilarity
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
    """A spec's `data` and `dissimilarity`. A metric that only scikit-learn knows is computed for all pairs."""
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
    return {
        "data": data.replace(
            values=_all_pairs(data, metric, options), kind="distances", columns=None, roles={}
        )
    }


def _rows_of_zeros(data: Dataset) -> int:
    values = data.stored
    filled = (values != 0).sum(axis=1) if sparse.issparse(values) else values.any(axis=1)
    return int(np.count_nonzero(filled == 0))


def _all_pairs(data: Dataset, metric: Any, options: dict[str, Any]) -> Any:
    from sklearn.metrics import pairwise_distances

    if data.categories:
        raise SpecError(
            f"The metric {metric!r} takes numbers, and the column {next(iter(data.categories))!r} holds text."
        )
    if metric != "nan_euclidean" and not callable(metric):
        require_complete(data)
    if metric == "mahalanobis" and "V" in options:
        options["VI"] = np.linalg.inv(options.pop("V"))
    require_memory(24 * len(data) ** 2, f"The metric {metric!r}", "Use one of scipy's metrics.")
    return pairwise_distances(data.stored.astype(np.float64), metric=metric, **options)
