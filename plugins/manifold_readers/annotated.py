"""AnnData, the container of single-cell data."""

import warnings
from typing import Any

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, Dataset, Reader, SpecError, notice, require_memory
from manifold_readers.arrays import with_columns
from manifold_readers.cells import listed
from manifold_readers.features import labels_of
from manifold_readers.masks import unmasked
from manifold_readers.opening import FEWER, extra, reading
from manifold_readers.row_roles import ROW_ROLES, roles_named


class H5ad(Reader):
    """An AnnData file, in the current or an older layout. Needs the extra `anndata`."""

    matrix: str = Field(default="X", description="X, raw, or a key of layers, obsm or obsp, such as X_pca.")
    id: str | None = Field(default=None, description="A column of obs. By default, its index.")
    label: str | None = Field(default=None, description="The column of obs that holds classes.")
    row_weight: str | None = Field(
        default=None, description="The column of obs that counts each row's copies."
    )
    batch: str | None = Field(
        default=None, description="The column of obs whose effect the map should ignore."
    )
    columns: tuple[str | int, ...] | None = Field(default=None, description="The features. By default, all.")
    ignore: tuple[str | int, ...] = Field(default=(), description="Features to leave out.")

    def load(self) -> Dataset:
        anndata, h5py = extra("anndata", "anndata"), extra("h5py", "anndata")
        with reading(self.path, "an AnnData file"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="anndata")  # about older layouts
            sizes: list[int] = []
            with h5py.File(self.path) as file:
                file.visititems(lambda name, item: sizes.append(getattr(item, "nbytes", 0)))
            require_memory(3 * sum(sizes), f"Reading {self.path}", FEWER)
            return dataset_of_anndata(anndata.read_h5ad(self.path), str(self.path), self.matrix, self)


def dataset_of_anndata(cells: Any, origin: str, matrix: str, choice: Any) -> Dataset:
    """`choice` has `kind`, `id`, `label`, `columns` and `ignore`."""
    found = {key: (values, None) for key, values in (*cells.obsp.items(), *cells.obsm.items())}
    found |= {key: (values, cells.var_names) for key, values in cells.layers.items() if key}
    found |= {} if cells.raw is None else {"raw": (cells.raw.X, cells.raw.var_names)}
    found |= {} if cells.X is None else {"X": (cells.X, cells.var_names)}
    if matrix not in found:
        raise SpecError(
            f"{origin} has no matrix {matrix!r}. It has {listed(sorted(found), 12)}.", ("matrix",)
        )
    values, names = found[matrix]
    values = _in_memory(values, origin)
    if hasattr(values, "check_format"):
        values.check_format(full_check=True)
    is_pairwise = matrix in cells.obsp and matrix not in cells.obsm and names is None
    pairwise: Any = "distances" if "distances" in matrix else "similarities"
    data = Dataset(
        values,
        choice.kind or (pairwise if is_pairwise else "features"),
        ids=_column(cells.obs, choice.id, "id", origin),
        labels=None if choice.label is None else labels_of(_column(cells.obs, choice.label, "label", origin)),
        columns=None if names is None else tuple(map(str, names)),
        origin=origin,
    )
    for key, name in roles_named(choice).items():
        column = _column(cells.obs, name, key, origin)
        column = np.where(column == "", "nan", column) if key == "row_weight" else column
        data = data.replace(**{ROW_ROLES[key]: column}, carried=data.carried | {name: column})
    others = listed(sorted(set(found) - {matrix}), 12)
    label = (
        f"label {choice.label!r}" if choice.label else f"`data.label` may be {listed(list(cells.obs), 12)}"
    )
    notice(
        f"{origin}: {len(data):,} rows of {data.kind} from {matrix!r}"
        + f" (`data.matrix` may be {others})" * bool(others)
        + f"; {label}" * bool(len(cells.obs.columns))
        + ".",
        warn=False,
    )
    return with_columns(data, choice.columns, choice.ignore)


def _in_memory(values: Any, origin: str) -> Any:
    """A backed object leaves its matrices in the file, and a lazy one in Dask."""
    if hasattr(values, "to_memory"):
        values = values.to_memory()
    elif hasattr(values, "chunks"):
        if not sparse.issparse(getattr(values, "_meta", None)):
            require_memory(16 * values.size, f"Reading {origin}", FEWER)
        values = values.compute() if hasattr(values, "compute") else values[...]
    return values if sparse.issparse(values) else unmasked(values)


def _column(table: Any, name: str | None, key: str, origin: str) -> Array:
    if name is not None and name not in table:
        raise SpecError(f"{origin} has no {name!r} in obs. It has {listed(list(table), 12)}.", (key,))
    cells = table.index if name is None else table[name]
    return cells.astype("string").fillna("").to_numpy(dtype=object)
