"""What the estimators share: running a spec, and placing new rows afterwards."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from manifold.data import Array, Dataset
from manifold.errors import SpecError
from manifold.estimators.inputs import checked
from manifold.estimators.measures import AllPairs
from manifold.experiment import run_document
from manifold.interfaces.optimizer import State
from manifold.model.model import Model
from manifold.output.result import Result
from manifold.pipeline.context import run_context
from manifold.pipeline.finish import fit_model
from manifold.pipeline.prepare import prepare
from manifold.runtime.observer import Observer
from manifold.runtime.threads import cores, using_threads, whole_number
from manifold.spec.document import Document

Callback = Callable[[State], bool | None]


class SpecEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    random_state: Any
    n_jobs: int | None
    verbose: int
    callback: Callback | None
    _keeps_rows = False
    _all_pairs: AllPairs | None = None

    def _spec(self, X: Any, y: Any) -> dict[str, Any]:
        """Check the training data, and return the spec of this fit."""
        raise NotImplementedError

    def _stopping_rule(self) -> Callback | None:
        return self.callback

    def _keep(self, result: Result) -> None:
        self.embedding_ = result.embedding
        self.metrics_ = result.metrics
        self.spec_ = result.spec
        if result.data.kind == "features" and not hasattr(self, "n_features_in_"):
            self.n_features_in_ = result.data.stored.shape[1]
        self.n_iter_ = result.outcome.state.step
        self._n_features_out = result.embedding.shape[1]

    def fit(self, X: Any, y: Any = None) -> Self:
        """Map the rows of X. Labels y reach only the parts that ask for them."""
        return self._fit(self._spec(X, y))

    def _fit(self, spec: dict[str, Any]) -> Self:
        spec = spec | {"seed": self._seed()}
        with self._display() as shown:
            result = run_document(
                Document(spec, links_get_a_model=True),
                _Relay(shown, self._stopping_rule()),
                threads=self._threads(),
            )
        assert isinstance(result, Result)
        self._keep(result)
        model, data, places = result.model, result.data, result.embedding.copy()
        del result  # frees the affinity before the data is copied
        self._placer = _Placer(model, begun_earlier=False)
        if data.kind == "features" and (model is None or self._keeps_rows):
            data = deepcopy(data)  # since the caller may change X before the first call of `transform`
            self._placer.pending = (
                None if model else (spec | {"data": data, "mapping": {}, "anchor": None}, places)
            )
            self._placer.data = data if self._keeps_rows else None
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Map the rows of X and return their coordinates: space-like columns, then time-like ones."""
        return self.fit(X, y).embedding_

    def transform(self, X: Any) -> Array:
        """Place new rows in the fitted map, which stays as it is."""
        check_is_fitted(self)
        model, rows = self.model_, checked(self, X, reset=False)
        with using_threads(self._threads()):
            return model.transform(rows if self._all_pairs is None else self._all_pairs.of_new(rows))

    @property
    def model_(self) -> Model:
        """The mapping, which can be saved. If none was named, the default one is fitted on first use."""
        check_is_fitted(self)
        return self._placer.fitted(self._threads())

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _threads(self) -> int | None:
        jobs = None if self.n_jobs is None else whole_number(self.n_jobs, "`n_jobs`")
        return jobs if jobs is None or jobs >= 0 else max(1, cores() + 1 + jobs)

    def _display(self) -> AbstractContextManager[Observer]:
        from manifold.runtime.progress import display

        return display(quiet=False) if self.verbose else nullcontext(Observer())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class _Relay(Observer):
    def __init__(self, shown: Observer, callback: Callback | None) -> None:
        self._shown, self._callback = shown, callback

    def on_stage(self, name: str) -> None:
        self._shown.on_stage(name)

    def on_notice(self, message: str, warn: bool) -> None:
        self._shown.on_notice(message, warn)

    def on_step(self, state: State, restart: int, restarts: int) -> bool:
        self._shown.on_step(state, restart, restarts)
        return self._callback is not None and bool(self._callback(state))


class NoMapping(SpecError, AttributeError):
    """An `AttributeError` too, so that `hasattr(estimator, "model_")` is false rather than an error."""


@dataclass
class _Placer:
    """Holds the model, or what is needed to fit one, so that a fit that never places a row pays nothing."""

    model: Model | None
    pending: tuple[dict[str, Any], Array] | None = None
    data: Dataset | None = None
    """The training rows, for an estimator that needs them for good."""
    begun_earlier: bool = True
    """True in a pickle of release 0.1, which lacks the field."""

    def fitted(self, threads: int | None) -> Model:
        if (pending := self.pending) is not None:
            document = Document(pending[0], begun_earlier=self.begun_earlier)
            data: Dataset = document.values["data"]
            with run_context(document, Observer(), threads):
                self.model = fit_model(prepare(document, data), State(pending[1]))
            self.pending = None
        if self.model is None:
            raise NoMapping("This map of distances or of a graph was stored without a model. Fit it again.")
        return self.model
