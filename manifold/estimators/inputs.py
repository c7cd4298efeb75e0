"""From an estimator's X and y to a spec's `data`, which then passes the same gate as any file."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from manifold.data import Dataset


def described(
    estimator: Any, X: Any, y: Any = None, kind: str | None = None, **checks: Any
) -> dict[str, Any]:
    """Every column of a table is a feature, whatever its name. `checks` are scikit-learn's, for plain arrays."""
    data: dict[str, Any] = {"values": checked(estimator, X, reset=True, **checks), "kind": kind}
    if hasattr(X, "columns") and kind in (None, "features") and not isinstance(X, Dataset):
        data["columns"] = "*"
    # A pipeline hands on its y, which may be meant for a later step with several outputs.
    if y is not None and not sparse.issparse(y) and np.prod(_shape(y)[1:]) == 1:
        data["label"] = y if hasattr(y, "shape") else list(y) if hasattr(y, "__len__") else np.asarray(y)
    return data


def checked(estimator: Any, X: Any, reset: bool, **checks: Any) -> Any:
    """X, with scikit-learn's own errors and records for what it would take for an array."""
    if isinstance(X, Dataset) or hasattr(X, "obs_names") or hasattr(X, "is_directed"):
        if reset:
            vars(estimator).pop("feature_names_in_", None)
            vars(estimator).pop("n_features_in_", None)
        return X
    if hasattr(X, "columns") or (hasattr(X, "iloc") and X.dtype.kind == "O"):
        # It may hold text or vectors, and the model matches its columns by name.
        return validate_data(estimator, X, skip_check_array=True) if reset else X
    array = validate_data(estimator, X, reset=reset, accept_sparse=True, ensure_all_finite=False, **checks)
    return X if np.ma.isMaskedArray(X) else array


def _shape(values: Any) -> tuple[int, ...]:
    return values.shape if hasattr(values, "shape") else np.asarray(values, dtype=object).shape
