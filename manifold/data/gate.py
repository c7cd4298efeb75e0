"""The one place where data enters: whatever passes has the form that `Dataset` describes."""

from collections import Counter
from collections.abc import Collection
from typing import Any, get_args

import numpy as np
from scipy import sparse

from manifold.data.dataset import Array, Dataset, Kind, Matrix, Narrow
from manifold.data.labels import as_text, tell_of_minus_one
from manifold.data.refusal import entries, refuse_entry
from manifold.data.row_roles import as_copies, with_checked_roles
from manifold.data.square import as_distances, as_graph, looks_pairwise
from manifold.errors import DataError
from manifold.runtime.memory import require_memory
from manifold.runtime.notices import notice
from manifold.runtime.threads import parallel_map, spans

LARGEST_VALUE = 1e30
SMALLEST_SPREAD = 1e-30
"""Between these, sums of squares and their products are safe in float64."""


def admitted(data: Dataset) -> Dataset:
    """The data in canonical form. Features may still have gaps, which preprocessing can fill."""
    if data.kind not in get_args(Kind):
        raise DataError(
            f"The kind of {data.origin} is {data.kind!r}. Choose from: {', '.join(get_args(Kind))}."
        )
    values = _canonical(data)
    named = {
        key: _unmasked(vector) for key in ("ids", "labels") if (vector := getattr(data, key)) is not None
    }
    for key, vector in named.items():
        if vector.shape != values.shape[:1]:
            raise DataError(f"{data.origin} has {values.shape[0]:,} rows but {vector.size:,} {key}.")
        if vector.dtype == object and not all(isinstance(item, str) for item in vector):
            named[key] = as_text(vector)
    if data.columns is not None and len(data.columns) != values.shape[1]:
        raise DataError(f"{data.origin} has {values.shape[1]:,} columns but {len(data.columns):,} names.")
    kept = Narrow(values) if values.dtype == np.float32 else values
    data = data.replace(values=kept, ids=named.get("ids"), labels=named.get("labels"))
    if data.row_weights is not None or data.batches is not None:
        data = with_checked_roles(data)
    if data.kind == "features":
        return data
    if values.shape[0] != values.shape[1]:
        raise DataError(f"{data.origin} has shape {values.shape}; a matrix of {data.kind} must be square.")
    return as_graph(data) if data.is_graph else as_distances(data)


def adapted_to_parts(data: Dataset, offers: Collection[str], preprocessed: bool) -> Dataset:
    """The data as parts with these offers can take it, and remarks on what may be a mistake."""
    if data.ids is not None and len(set(data.ids.tolist())) < len(data):
        name = Counter(data.ids.tolist()).most_common(1)[0][0]
        notice(f"The id {name!r} occurs more than once in {data.origin}. Every row is kept.")
    tell_of_minus_one(data)
    data = as_copies(data)
    if data.kind == "distances" and "missing" not in offers and np.isnan(entries(data.stored)).any():
        remedy = "Fill it in, or use a method that can do without it, such as `mds`."
        refuse_entry(data, np.isnan(entries(data.stored)), "is missing (NaN)", remedy)
    if data.kind != "features":
        return data
    if data.categories and "categories" not in offers:
        data = _without_text(data)
    if looks_pairwise(data):
        notice(
            f"{data.origin} is read as features, but it looks like a matrix of pairs. If it is, set `data.kind` "
            "(--kind) to distances or similarities."
        )
    elif (
        data.columns and not preprocessed and "categories" not in offers and not sparse.issparse(data.stored)
    ):
        _remark_on_units(data)
    return data


def require_complete(data: Dataset) -> None:
    """Refuse NaN and infinity."""
    values = entries(data.stored)
    if not np.isfinite([values.min(initial=0), values.max(initial=0)]).all():
        if np.isinf(values).any():
            refuse_entry(
                data, np.isinf(values), "is infinite", "Correct it, or leave the cell empty and impute."
            )
        remedy = "Fill it in, or add `preprocess: [impute]`; `data.ignore` leaves out a column."
        refuse_entry(data, np.isnan(values), "is missing (NaN)", remedy)


def require_embeddable(data: Dataset) -> None:
    """Refuse preprocessed data of which no map can be made."""
    if len(data) < 2:
        raise DataError(f"{data.origin} has 1 sample; a map needs at least 2 rows.")
    if data.kind == "features":
        highest, lowest = _extremes(data.stored)
        if not np.isfinite([highest, lowest]).all():
            require_complete(data)
        largest = max(highest.max(), -lowest.min())
        spread = (highest / 2 - lowest / 2).max()
    else:
        largest = spread = np.nanmax(entries(data.stored), initial=0)
    if spread == 0:
        raise DataError(f"Every row of {data.origin} is the same, so there is nothing to map.")
    if largest > LARGEST_VALUE:
        remedy = "If it marks a gap, empty the cell; otherwise change the units."
        refuse_entry(data, abs(entries(data.stored)) > LARGEST_VALUE, f"is beyond {LARGEST_VALUE:g}", remedy)
    if spread < SMALLEST_SPREAD:
        raise DataError(f"The values in {data.origin} differ by under {SMALLEST_SPREAD:g}. Change the units.")


def _extremes(values: Matrix) -> tuple[Array, Array]:
    """Each column's highest and lowest value, or NaN if it has a gap."""
    if sparse.issparse(values):
        ends = [[end(axis=0).toarray().ravel() for end in (values.max, values.min)]]
    else:
        blocks = spans(len(values), 400_000 // max(1, values.shape[1]))
        ends = parallel_map(lambda span: [values[span].max(axis=0), values[span].min(axis=0)], blocks)
    table = np.array(ends, np.float64)
    return table[:, 0].max(axis=0), table[:, 1].min(axis=0)


def _unmasked(vector: Any) -> Array:
    return np.asarray(
        np.where(vector.mask, np.array(None), vector.data) if np.ma.is_masked(vector) else vector
    )


def _canonical(data: Dataset) -> Matrix:
    try:
        values = data.stored if sparse.issparse(data.stored) else np.asarray(data.stored)
        if np.ma.is_masked(data.stored):
            values = np.where(data.stored.mask, np.nan, values)
        if values.dtype.kind in "OUS":
            values = values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{data.origin} must hold numbers, in rows of equal length ({error}).") from None
    if values.dtype.kind not in "biuf":
        what = "Complex data not supported" if values.dtype.kind == "c" else f"It has the type {values.dtype}"
        raise DataError(f"{data.origin} must hold real numbers. {what}.")
    if values.ndim != 2 or 0 in values.shape:
        raise DataError(f"{data.origin} has shape {values.shape}; it needs at least one row and one column.")
    if sparse.issparse(values):
        matrix = sparse.csr_array(values, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        return matrix
    narrow = data.kind == "features" and np.can_cast(values.dtype, np.float32)
    real = np.dtype(np.float32 if narrow else np.float64)
    if values.size > 10_000_000 and (values.dtype != real or not values.flags.c_contiguous):
        require_memory(
            real.itemsize * values.size, f"{data.origin} as {real}", "Pass fewer columns, or a sparse matrix."
        )
    view = np.ascontiguousarray(values, dtype=real).view()
    view.flags.writeable = False
    return view


def _without_text(data: Dataset) -> Dataset:
    assert data.columns is not None
    kept = [position for position, name in enumerate(data.columns) if name not in data.categories]
    names = ", ".join(map(repr, list(data.categories)[:8])) + ", ..." * (len(data.categories) > 8)
    remedy = "To use them, add `preprocess: [one_hot]` or `dissimilarity: gower`."
    if not kept:
        raise DataError(
            f"The features of {data.origin} are all text: {names}. {remedy} For a list of edges, set "
            "`data.kind: edges` (--kind)."
        )
    notice(
        f"{data.origin}: columns of text are left out: {names}. {remedy} `data.label` colours the map by one."
    )
    columns = tuple(data.columns[position] for position in kept)
    return admitted(data.replace(values=data.stored[:, kept], columns=columns, categories={}))


def _remark_on_units(data: Dataset) -> None:
    assert data.columns is not None
    with np.errstate(all="ignore"):
        variances = data.stored[:: max(1, len(data) // 2_000)].var(axis=0, dtype=np.float64)
        share = variances.max() / variances.sum()
    if len(variances) > 2 and share > 0.95:
        notice(
            f"The column {data.columns[variances.argmax()]!r} holds {share:.0%} of the variance in {data.origin}, so "
            "the map shows little else. If the columns have different units, add `preprocess: [standardize]`."
        )
