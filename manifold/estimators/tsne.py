"""t-SNE and space-time SNE under the argument names of `sklearn.manifold.TSNE`."""

from typing import Any

import numpy as np

from manifold.errors import SpecError
from manifold.estimators.base import Callback, SpecEstimator
from manifold.estimators.measures import measured
from manifold.interfaces.optimizer import State
from manifold.output.result import Result

_ENGINES = {"barnes_hut": "auto", "exact": "exact"}


class TSNE(SpecEstimator):
    """t-SNE. Code written for `sklearn.manifold.TSNE` works after changing the import.

    A number given as `learning_rate` multiplies the gradient exactly as it does there. What differs:
    `perplexity`, `max_iter` and `angle` default to None, which suits them to the data; the exaggeration
    falls smoothly over the first half of the steps; and `transform` places new rows. `effort` multiplies the
    number of steps, trading time for a lower KL. `callback` receives the optimiser's `State` after each step,
    and stops the run by returning true.

    After `fit`: `embedding_`, `kl_divergence_`, `n_iter_`, `learning_rate_`, `metrics_`, `spec_`, `model_`.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        perplexity: float | None = None,
        early_exaggeration: float = 12.0,
        learning_rate: float | str = "auto",
        max_iter: int | None = None,
        n_iter_without_progress: int = 300,
        min_grad_norm: float = 1e-7,
        metric: Any = "euclidean",
        metric_params: dict[str, Any] | None = None,
        init: Any = "pca",
        verbose: int = 0,
        random_state: Any = None,
        method: str = "barnes_hut",
        angle: float | None = None,
        n_jobs: int | None = None,
        effort: float = 1.0,
        callback: Callback | None = None,
    ) -> None:
        self.n_components = n_components
        self.perplexity = perplexity
        self.early_exaggeration = early_exaggeration
        self.learning_rate = learning_rate
        self.max_iter = max_iter
        self.n_iter_without_progress = n_iter_without_progress
        self.min_grad_norm = min_grad_norm
        self.metric = metric
        self.metric_params = metric_params
        self.init = init
        self.verbose = verbose
        self.random_state = random_state
        self.method = method
        self.angle = angle
        self.n_jobs = n_jobs
        self.effort = effort
        self.callback = callback

    def _spec(self, X: Any, y: Any) -> dict[str, Any]:
        source = measured(self, X, self.metric, self.metric_params)
        if self.method not in _ENGINES:
            raise SpecError(f"`method` must be 'barnes_hut' or 'exact', not {self.method!r}.")
        objective: dict[str, Any] = {"engine": "exact" if self.angle == 0 else _ENGINES[self.method]}
        affinity: dict[str, Any] = {"name": "perplexity", "perplexity": self.perplexity}
        if self.method == "exact":
            affinity["neighbours"] = len(source["data"]) - 1
        spec: dict[str, Any] = source | {
            "method": "tsne",
            "dimensions": self.n_components,
            "affinity": affinity,
            "objective": objective | ({"angle": self.angle} if self.angle else {}),
            "optimizer": {
                "name": "delta_bar_delta",
                "exaggeration": self.early_exaggeration,
                "learning_rate": None if self.learning_rate == "auto" else self.learning_rate,
                "max_steps": self.max_iter,
                "effort": self.effort,
            },
        }
        if not isinstance(self.init, str):
            spec["init"] = {"name": "array", "coordinates": self.init}
        elif self.init != "pca" or spec["data"].kind == "features":
            spec["init"] = self.init
        return spec

    def _stopping_rule(self) -> Callback:
        lowest, lowest_at = np.inf, 0

        def stop(state: State) -> bool:
            nonlocal lowest, lowest_at
            if self.callback is not None and self.callback(state):
                return True
            if state.value is None or state.evaluation is None or 2 * state.step <= (state.total or 0):
                return False
            if state.value < lowest:
                lowest, lowest_at = state.value, state.step
            flat = np.linalg.norm(state.evaluation.gradient) <= self.min_grad_norm
            return bool(flat) or state.step - lowest_at > self.n_iter_without_progress

        return stop

    def _keep(self, result: Result) -> None:
        super()._keep(result)
        self.kl_divergence_ = result.metrics["objective"]
        self.learning_rate_ = max(row["learning_rate"] for row in result.history)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        return tags


class SpaceTimeSNE(TSNE):
    """Space-time SNE, with the arguments of `TSNE`.

    The embedding has `n_components` space-like columns and then `time_components` time-like ones.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        time_components: int = 1,
        perplexity: float | None = None,
        early_exaggeration: float = 12.0,
        learning_rate: float | str = "auto",
        max_iter: int | None = None,
        n_iter_without_progress: int = 300,
        min_grad_norm: float = 1e-7,
        metric: Any = "euclidean",
        metric_params: dict[str, Any] | None = None,
        init: Any = "pca",
        verbose: int = 0,
        random_state: Any = None,
        method: str = "barnes_hut",
        angle: float | None = None,
        n_jobs: int | None = None,
        effort: float = 1.0,
        callback: Callback | None = None,
    ) -> None:
        # scikit-learn reads the parameters from this signature, so it cannot be `**options`.
        arguments = locals()
        super().__init__(**{name: arguments[name] for name in TSNE._get_param_names()})
        self.time_components = time_components

    def _spec(self, X: Any, y: Any) -> dict[str, Any]:
        return super()._spec(X, y) | {"method": "snest", "kernel": {"time_dimensions": self.time_components}}
