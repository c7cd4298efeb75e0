"""What umap-learn's arguments mean in a spec."""

from typing import Any

import numpy as np

from manifold.data import Array, Dataset
from manifold.errors import DataError, SpecError
from manifold.runtime.notices import notice

_ONLY = {
    "output_metric": "euclidean",
    "transform_mode": "embedding",
    "umato": False,
    "exclude_graph_neighbors": False,
}
_NUMERIC_TARGETS = ("l1", "l2", "euclidean", "manhattan", "cityblock", "chebyshev")  # all alike in one column
_SPECTRAL = ("auto", "spectral", "tswspectral", "recursive")
_CEILINGS = {"cosine": 2.0, "correlation": 2.0, "jaccard": 1.0, "dice": 1.0}


def refuse_what_is_lacking(given: dict[str, Any]) -> None:
    for name, only in _ONLY.items():
        if given[name] != only:
            raise SpecError(f"`{name}={given[name]!r}` is not available; manifold has only {only!r}.")
    if given["target_metric"] not in ("categorical", *_NUMERIC_TARGETS):
        raise SpecError(
            f"`target_metric={given['target_metric']!r}` is not available. Use 'categorical' or 'l2'."
        )
    if given["n_epochs"] is not None and not (
        isinstance(given["n_epochs"], int | np.integer) and given["n_epochs"] > 0
    ):
        raise SpecError(
            "`n_epochs` must be one positive whole number. For the maps on the way, pass a `callback`."
        )
    if isinstance(given["init"], str) and given["init"] not in (*_SPECTRAL, "pca", "random"):
        raise SpecError(
            f"`init={given['init']!r}` is not available. Use 'spectral', 'pca', 'random' or an array."
        )


def labels_of(y: Any, target_metric: str) -> Array:
    """With None for the label −1."""
    labels = np.asarray(y.astype(object) if hasattr(y, "isna") else y)
    if labels.ndim == 0 or labels.size != len(labels):
        raise DataError(f"y has shape {labels.shape}; it must hold one label for each row.")
    absent = np.ma.getmaskarray(y).ravel() if np.ma.isMaskedArray(y) else np.zeros(len(labels), bool)
    labels = labels.ravel()
    if target_metric == "categorical":
        absent = absent | np.array(
            [isinstance(label, int | float) and label == -1 for label in labels.tolist()]
        )
    return np.where(absent, np.array(None), labels) if absent.any() else labels


def keys_of(given: dict[str, Any], data: Dataset) -> dict[str, Any]:
    """All of the spec but the data and its measure."""
    keys: dict[str, Any] = {
        "method": "densmap" if given["densmap"] else "umap",
        "dimensions": given["n_components"],
        "affinity": _affinity(given, data),
        "kernel": {key: given[key] for key in ("min_dist", "spread", "a", "b")},
        "objective": {"strength": given["repulsion_strength"], "negatives": given["negative_sample_rate"]},
        "optimizer": {"max_steps": given["n_epochs"], "learning_rate": given["learning_rate"]},
        "metrics": ["density"] if given["output_dens"] else [],
    }
    if given["densmap"]:
        keys["objective"] |= {
            "density": given["dens_lambda"],
            "share": given["dens_frac"],
            "shift": given["dens_var_shift"],
        }
    if not isinstance(given["init"], str):
        keys["init"] = {"name": "array", "coordinates": _stretched(given["init"])}
    elif given["init"] not in _SPECTRAL:
        keys["init"] = {"name": given["init"] if data.kind == "features" else "random", "scale": 3.0}
    if given["precomputed_knn"] is not None and given["precomputed_knn"][0] is not None:
        keys["neighbours"] = {"given": tuple(given["precomputed_knn"][:2])}
    return keys


def _affinity(given: dict[str, Any], data: Dataset) -> dict[str, Any]:
    neighbours, cutoff = given["n_neighbors"], given["disconnection_distance"]
    if isinstance(neighbours, int | np.integer) and neighbours > len(data):
        notice(f"`n_neighbors` is more than the {len(data)} rows, so {max(2, len(data) - 1)} are taken.")
        neighbours = max(2, len(data) - 1)
    if cutoff is None and isinstance(given["metric"], str):
        cutoff = _CEILINGS.get(given["metric"])
    affinity = {
        "name": "fuzzy",
        "neighbours": neighbours,
        "connectivity": given["local_connectivity"],
        "union": given["set_op_mix_ratio"],
        "cutoff": None if cutoff == np.inf else cutoff,
    }
    if data.labels is None:
        return affinity
    return affinity | {
        "name": "supervised_fuzzy",
        "target": "classes" if given["target_metric"] == "categorical" else "numbers",
        "target_weight": given["target_weight"],
        "target_neighbours": None if given["target_n_neighbors"] == -1 else given["target_n_neighbors"],
    }


def _stretched(start: Any) -> Any:
    """From 0 to 10 along each axis, as umap-learn stretches any start."""
    try:
        start = np.asarray(start, np.float64)
        extents = np.ptp(start, axis=0)
    except (TypeError, ValueError):
        return start  # for the part to refuse
    return 10 * (start - start.min(axis=0)) / np.where(extents > 0, extents, 1)
