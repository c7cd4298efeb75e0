"""A map inside an AnnData object, by scanpy's conventions."""

from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Dataset
from manifold.errors import DataError, SpecError
from manifold.experiment import run
from manifold.interfaces.component import inner_parts
from manifold.registry import activated
from manifold.spec.document import Document, dump
from manifold.spec.plan import plan_of, registry_of

_MOST_GENES = 50  # with more, scanpy takes principal components
_OWN_DISTANCES = {"data", "preprocess", "dissimilarity", "neighbours", "affinity", "train", "mapping"}


def annotate(adata: Any, method: str = "umap", **spec_keys: Any) -> None:
    """Map the cells, and write `adata.obsm["X_<method>"]` and `adata.uns[<method>]`.

    A method on UMAP's fuzzy graph takes the one that `scanpy.pp.neighbors` left, unless a key asks for other
    neighbours. Otherwise the rows are `X_pca`, or else `X`, reduced to 50 principal components if it is wider.
    `data={"matrix": ..., "label": ...}` chooses others. The remaining keys are those of a spec.
    """
    if not hasattr(adata, "obs_names"):
        raise DataError(
            f"`annotate` takes an AnnData object, not a {type(adata).__name__}. Use `manifold.run`."
        )
    if "sweep" in spec_keys:
        raise SpecError("`annotate` makes one map. Use `manifold.run` for a sweep.")
    spec: dict[str, Any] = {"method": method} | spec_keys
    graph = adata.uns.get("neighbors", {}).get("connectivities_key", "connectivities")
    if graph in adata.obsp and not _OWN_DISTANCES & spec_keys.keys() and _takes_the_graph(spec):
        source, spec["data"] = (
            graph,
            Dataset(sparse.csr_array(adata.obsp[graph]), "similarities", origin=graph),
        )
    else:
        spec["data"] = {"values": adata, "matrix": "X_pca" if "X_pca" in adata.obsm else "X"} | spec.get(
            "data", {}
        )
        source = spec["data"]["matrix"]
        if source == "X" and min(adata.shape) > _MOST_GENES:
            spec.setdefault("preprocess", ["pca"])
    result = run(spec)
    settings = {key: value for key, value in result.spec.items() if key != "data"}
    params = {
        key: value for key, value in (settings["kernel"] or {}).items() if isinstance(value, int | float)
    }
    adata.obsm[f"X_{method}"] = np.asarray(result.embedding, np.float32)
    # Only what an .h5ad file can hold, so the spec goes in as text.
    adata.uns[method] = {
        "params": params | {"use_rep": source, "random_state": settings["seed"]},
        "metrics": {name: float(number) for name, number in result.findings.numbers.items()},
        "spec": dump(settings),
    }
    for name, values in result.findings.points.items():
        if name in ("group", "doubt"):
            adata.obs[f"{method}_{name}"] = values
    if "group" in result.findings.points:
        adata.obs[f"{method}_group"] = adata.obs[f"{method}_group"].astype(str).astype("category")


def _takes_the_graph(spec: dict[str, Any]) -> bool:
    """scanpy's connectivities are a fuzzy graph, and say nothing to a part that needs more."""
    document = Document(spec | {"data": Dataset(np.eye(2))})
    with activated(registry_of(document)):
        plan = plan_of(document, "similarities")
        needs = {need for _, outer in plan.parts() for part in inner_parts(outer) for need in part.needs}
        return "connectivities" in plan.affinity.offers and not needs & {"data.features", "data.labels"}
