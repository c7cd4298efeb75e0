"""Any mix of parts as a scikit-learn estimator."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from manifold.estimators.base import Callback, SpecEstimator

_SPEC_KEYS = (
    "method", "dimensions", "preprocess", "train", "dissimilarity", "affinity", "kernel", "objective", "init",
    "optimizer", "mapping", "metrics", "restarts",
)  # fmt: skip


class Embedding(SpecEstimator):
    """A map made by any preset or mix of parts.

    The arguments from `method` to `restarts` are the keys of a spec; a part is a name, a dict or a component
    object, and None leaves the choice to the preset and the defaults. `kind` says what X holds. `callback`
    receives the optimiser's `State` after each step, and stops the run by returning true. `n_jobs` is the
    number of threads, all cores by default; the result does not depend on it.

    After `fit`: `embedding_`, `metrics_`, `spec_` (every default filled in), `n_iter_` and `model_`.
    """

    def __init__(
        self,
        method: str | None = None,
        *,
        dimensions: int | None = None,
        preprocess: Any = None,
        train: float | None = None,
        dissimilarity: Any = None,
        affinity: Any = None,
        kernel: Any = None,
        objective: Any = None,
        init: Any = None,
        optimizer: Any = None,
        mapping: Any = None,
        metrics: Any = None,
        restarts: int = 1,
        kind: str | None = None,
        callback: Callback | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.method = method
        self.dimensions = dimensions
        self.preprocess = preprocess
        self.train = train
        self.dissimilarity = dissimilarity
        self.affinity = affinity
        self.kernel = kernel
        self.objective = objective
        self.init = init
        self.optimizer = optimizer
        self.mapping = mapping
        self.metrics = metrics
        self.restarts = restarts
        self.kind = kind
        self.callback = callback
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _spec(self, X: Any, y: Any) -> dict[str, Any]:
        spec = {key: getattr(self, key) for key in _SPEC_KEYS if getattr(self, key) is not None}
        if isinstance(self.init, np.ndarray):
            spec["init"] = {"name": "array", "coordinates": self.init}
        data = {"values": self._checked(X, reset=True), "kind": self.kind}
        return spec | {"data": data if y is None else data | {"label": np.asarray(y)}}

    def _new_rows(self, X: Any) -> Any:
        return self._checked(X, reset=False)

    def _checked(self, X: Any, reset: bool) -> Any:
        if hasattr(X, "columns"):  # a table may hold text, and the model matches its columns by name
            return validate_data(self, X, skip_check_array=True) if reset else X
        if hasattr(X, "edges") and not sparse.issparse(X):
            return X
        return validate_data(self, X, reset=reset, accept_sparse=True, ensure_all_finite=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.kind not in (None, "features")
        return tags
