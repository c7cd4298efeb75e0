"""UMAP under the argument names of umap-learn."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from manifold.data import Array, Dataset
from manifold.data.gate import admitted
from manifold.errors import SpecError
from manifold.estimators import by_neighbours
from manifold.estimators.base import Callback, SpecEstimator
from manifold.estimators.inputs import checked
from manifold.estimators.measures import measured
from manifold.estimators.umap_arguments import keys_of, labels_of, refuse_what_is_lacking
from manifold.model.layout import Layout
from manifold.output.result import Result


class UMAP(SpecEstimator):
    """UMAP. Code written for `umap.UMAP` works after changing the import.

    Arguments that steer umap-learn's own search and optimiser are accepted and have no effect. One that asks for
    something that manifold lacks is refused by name. A label of −1 means that the row has none. `callback`
    receives the optimiser's `State` after each step, and stops the run by returning true.

    After `fit`: `embedding_`, `graph_`, `n_iter_`, `metrics_`, `spec_` and `model_`.
    """

    _keeps_rows = True

    def __init__(
        self,
        n_neighbors: int = 15,
        n_components: int = 2,
        metric: Any = "euclidean",
        metric_kwds: dict[str, Any] | None = None,
        output_metric: Any = "euclidean",
        output_metric_kwds: dict[str, Any] | None = None,
        n_epochs: int | None = None,
        learning_rate: float = 1.0,
        init: Any = "auto",
        min_dist: float = 0.1,
        spread: float = 1.0,
        low_memory: bool = True,
        n_jobs: int | None = -1,
        set_op_mix_ratio: float = 1.0,
        local_connectivity: float = 1.0,
        repulsion_strength: float = 1.0,
        negative_sample_rate: float = 5,
        transform_queue_size: float = 4.0,
        a: float | None = None,
        b: float | None = None,
        random_state: Any = None,
        angular_rp_forest: bool = False,
        target_n_neighbors: int = -1,
        target_metric: Any = "categorical",
        target_metric_kwds: dict[str, Any] | None = None,
        target_weight: float = 0.5,
        transform_seed: int = 42,
        transform_mode: str = "embedding",
        force_approximation_algorithm: bool = False,
        verbose: int = False,
        tqdm_kwds: dict[str, Any] | None = None,
        unique: bool = False,
        densmap: bool = False,
        dens_lambda: float = 2.0,
        dens_frac: float = 0.3,
        dens_var_shift: float = 0.1,
        output_dens: bool = False,
        disconnection_distance: float | None = None,
        precomputed_knn: Any = (None, None, None),
        *,
        compatibility_layout: bool | None = None,
        optimizer: str | None = None,
        negative_selection_range: Any = "auto",
        negative_sample_scale: float | None = None,
        exclude_graph_neighbors: bool = False,
        negative_sample_scale_adaptation_samples: int = 128,
        recursive_coarsening_ratio: int = 4,
        nearest_neighbor_backend: str = "auto",
        coarse_layout_weights: str = "transition",
        coarsen_on_layout_weights: bool = True,
        init_rescale: str = "balance",
        init_scale_factor: float = 1.0,
        recursive_init_kwds: dict[str, Any] | None = None,
        umato: bool = False,
        umato_n_hubs: int | None = None,
        umato_global_epochs: int | None = None,
        callback: Callback | None = None,
    ) -> None:
        # scikit-learn reads the parameters from this signature, so it cannot be `**options`.
        arguments = locals()
        for name in UMAP._get_param_names():
            setattr(self, name, arguments[name])

    def fit(self, X: Any, y: Any = None, ensure_all_finite: Any = True) -> Self:
        """Map the rows of X. Labels y shape the map; a gap in X is refused whatever `ensure_all_finite` says."""
        return super().fit(X, y)

    def fit_transform(self, X: Any, y: Any = None, ensure_all_finite: Any = True) -> Any:
        """The coordinates; or with `output_dens`, those and each row's log radius in the data and in the map."""
        self.fit(X, y)
        return (
            (self.embedding_, self.rad_orig_, self.rad_emb_) if vars(self)["output_dens"] else self.embedding_
        )

    def transform(self, X: Any, ensure_all_finite: Any = True) -> Array:
        """Place new rows in the fitted map. Under `metric="precomputed"`, X holds their distances to the old ones."""
        return super().transform(X)

    def inverse_transform(self, X: Any) -> Array:
        """For each place in the map, a weighted mean of the training rows that lie around it."""
        check_is_fitted(self)
        if (data := self._placer.data) is None:
            raise SpecError("`inverse_transform` needs a map of features, and this one is of distances.")
        rows = data.stored if self._copies is None else data.stored[self._copies]
        return by_neighbours.inverted(X, self.embedding_, rows, self.spec_["affinity"]["neighbours"])

    def update(self, X: Any, ensure_all_finite: Any = True) -> None:
        """Fit the training rows and those of X together, while the old rows keep near their places."""
        check_is_fitted(self)
        old, given = self._placer.data, self.get_params(deep=False)
        if (
            old is None
            or old.labels is not None
            or given["unique"]
            or given["precomputed_knn"][0] is not None
        ):
            raise SpecError("`update` needs a map of features, without labels, `unique` or given neighbours.")
        new = Layout.of(old).conform(checked(self, X, reset=False))
        both = [old.stored, new.stored]
        rows = (
            sparse.vstack(list(map(sparse.csr_array, both)))
            if any(map(sparse.issparse, both))
            else np.vstack(both)
        )
        data = admitted(Dataset(rows, columns=old.columns, categories=new.categories, origin="X"))
        measure = {"data": data, "dissimilarity": self.spec_["dissimilarity"], "anchor": self.embedding_}
        self._fit(measure | keys_of(given | {"init": "auto"}, data))

    def _spec(self, X: Any, y: Any) -> dict[str, Any]:
        given = self.get_params(deep=False)
        refuse_what_is_lacking(given)
        spec = measured(self, X, given["metric"], given["metric_kwds"])
        data: Dataset = spec["data"]
        if y is not None:
            spec["data"] = data.replace(labels=labels_of(y, given["target_metric"]))
        self._copies = None
        if given["unique"]:
            if (
                data.kind != "features"
                or not isinstance(given["init"], str)
                or given["precomputed_knn"][0] is not None
            ):
                raise SpecError(
                    "`unique` cannot be used with distances, given neighbours or a starting array."
                )
            first, self._copies = by_neighbours.distinct(data.stored)
            spec["data"] = spec["data"].subset(first)
        return spec | keys_of(given, spec["data"])

    def _keep(self, result: Result) -> None:
        super()._keep(result)
        rows = slice(None) if self._copies is None else self._copies
        self.graph_ = sparse.csr_matrix(result.outcome.problem.weights)
        self._a, self._b = (self.spec_["kernel"][key] for key in "ab")  # scanpy and others read these
        self.embedding_ = self.embedding_[rows]
        if "data_radius" in result.findings.points:
            self.rad_orig_, self.rad_emb_ = (
                result.findings.points[key][rows] for key in ("data_radius", "map_radius")
            )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = vars(self)["metric"] == "precomputed"
        return tags
