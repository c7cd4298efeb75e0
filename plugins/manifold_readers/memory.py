"""Data that is already in Python."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field
from scipy import sparse

from manifold import DataError, Dataset
from manifold_readers.annotated import dataset_of_anndata
from manifold_readers.arrays import ArrayReader
from manifold_readers.frames import sheet_of_object
from manifold_readers.graphs import dataset_of_graph
from manifold_readers.masks import one_per_row, unmasked
from manifold_readers.row_roles import ROW_ROLES, roles_named

_ORIGIN = "the data"


class InMemory(ArrayReader):
    """An array, sparse matrix, DataFrame, Arrow table, networkx graph, AnnData object or `Dataset`."""

    path: Path | None = Field(default=None, description="Unused.")  # type: ignore[assignment]
    values: Any = Field(description="The object.")
    id: Any = Field(default=None, description="A column or attribute, or one name per row.")
    label: Any = Field(default=None, description="A column or attribute, or one label per row.")
    row_weight: Any = Field(default=None, description="A column, or how many copies each row counts as.")
    batch: Any = Field(
        default=None, description="A column, or each row's group, whose effect is to be ignored."
    )
    matrix: str = Field(default="X", description="For AnnData: X, raw, or a key of layers, obsm or obsp.")

    def without_nodes(self) -> Dataset:
        apart = {key: value for key, value in self.named_columns() if not isinstance(value, str | int | None)}
        listed = {key: value for key, value in roles_named(self).items() if not isinstance(value, str | int)}
        data = self.replace(**dict.fromkeys(apart | listed))._loaded()
        for key, value in listed.items():
            vector = one_per_row(value, key)
            data = data.replace(**{ROW_ROLES[key]: vector}, carried=data.carried | {key: vector})
        for key in apart if "vector" in data.roles else ():
            if at := data.roles[key]:  # a column that was guessed to have this role
                name = data.roles["names"][at - 1] if data.roles["names"] else ""
                carried = data.carried | {name or str(at): getattr(data, f"{key}s")}
                data = replace(data, carried=carried, roles=data.roles | {key: None})
        return replace(data, **{f"{key}s": one_per_row(value, key) for key, value in apart.items()})  # type: ignore[arg-type]

    def has_attributes(self) -> bool:
        return hasattr(self.values, "is_directed")

    def _loaded(self) -> Dataset:
        values = self.values
        if isinstance(values, Dataset):
            return replace(values, kind=self.kind or values.kind)
        if isinstance(values, str):
            raise DataError(
                f"`data.values` is the text {values[:40]!r}. Pass the object itself, or use `path`."
            )
        if hasattr(values, "is_directed"):
            return dataset_of_graph(values, "the graph", self)
        if hasattr(values, "obs_names"):
            return dataset_of_anndata(values, _ORIGIN, self.matrix, self)
        if (sheet := sheet_of_object(values, _ORIGIN)) is not None:
            return self.interpret(sheet)
        return self.of_array(values if sparse.issparse(values) else unmasked(values), _ORIGIN)
