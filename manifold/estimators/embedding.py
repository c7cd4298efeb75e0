"""Any mix of parts as a scikit-learn estimator."""

from typing import Any

import numpy as np

from manifold.estimators.base import Callback, SpecEstimator
from manifold.estimators.inputs import described
from manifold.interfaces.component import inner_parts
from manifold.spec.document import Document
from manifold.spec.plan import plan_of

_SPEC_KEYS = (
    "method", "dimensions", "preprocess", "train", "dissimilarity", "affinity", "kernel", "objective", "init",
    "optimizer", "mapping", "metrics", "restarts", "anchor",
)  # fmt: skip


class Embedding(SpecEstimator):
    """A map made by any preset or mix of parts.

    The arguments from `method` to `anchor` are the keys of a spec; a part is a name, a dict or a component
    object, and None leaves the choice to the preset and the defaults, as `restarts=1` does. `kind` says what X
    holds. `callback` receives the optimiser's `State` after each step, and stops the run by returning true.
    `n_jobs` is the number of threads, all cores by default; the result does not depend on it.

    After `fit`: `embedding_`, `metrics_`, `spec_` (every default filled in), `n_iter_` and `model_`.
    """

    anchor: Any = None  # for a pickle of release 0.1, which lacks it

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
        anchor: Any = None,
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
        self.anchor = anchor
        self.kind = kind
        self.callback = callback
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _spec(self, X: Any, y: Any) -> dict[str, Any]:
        spec = {key: getattr(self, key) for key in _SPEC_KEYS if getattr(self, key) is not None}
        if self.restarts == 1:
            del spec["restarts"]
        if isinstance(self.init, np.ndarray):
            spec["init"] = {"name": "array", "coordinates": self.init}
        data = described(self, X, y, self.kind)
        if "columns" in data and self._reads_roles(X, spec | {"data": data}):
            del data["columns"]
        return spec | {"data": data}

    def _reads_roles(self, X: Any, spec: dict[str, Any]) -> bool:
        """Whether the table must say what its columns are: as a list of edges, or to give labels that are needed."""
        if self.kind is None and {"source", "target"} <= {str(name).lower() for name in X.columns}:
            return len(X.columns) <= 3
        if "label" in spec["data"]:
            return False
        parts = plan_of(Document(spec), "features").parts()
        return any("data.labels" in part.needs for _, outer in parts for part in inner_parts(outer))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.kind not in (None, "features")
        return tags
