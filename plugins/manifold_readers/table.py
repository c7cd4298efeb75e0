"""What the readers of tables share: the choice of columns, and the way from cells to a data set."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from manifold import DataError, Dataset, SpecError
from manifold_readers.edges import edges_of, names_ends
from manifold_readers.features import features_of
from manifold_readers.nodes import NodesReader
from manifold_readers.numbers import Decimal
from manifold_readers.row_roles import roles_named, with_roles
from manifold_readers.sheet import Column, Sheet
from manifold_readers.square import square_of
from manifold_readers.vector_table import vector_column, vectors_of, without_margins

_FOR_FEATURES = ("id", "label", "columns", "vector", "categorical", "transpose")
_FOR_PAIRS = ("source", "target", "weight", "directed")


class TableReader(NodesReader):
    """A column is given by its name or by its position from 1; lists also take patterns such as `gene_*`."""

    id: Column | None = Field(default=None, description="The column of row names. Guessed if absent.")
    label: Column | None = Field(default=None, description="The column of classes. Guessed if absent.")
    columns: tuple[Column, ...] | None = Field(
        default=None, description="The features. By default, the rest."
    )
    vector: Column | None = Field(
        default=None, description="The column with a vector of features in each cell. Detected if absent."
    )
    ignore: tuple[Column, ...] = Field(default=(), description="Columns to leave out.")
    categorical: tuple[Column, ...] = Field(default=(), description="Features whose values are categories.")
    transpose: bool = Field(default=False, description="Map the columns, not the rows.")
    source: Column | None = Field(default=None, description="In a list of pairs, the first node.")
    target: Column | None = Field(default=None, description="In a list of pairs, the second node.")
    weight: Column | None = Field(default=None, description="In a list of pairs, the weight or distance.")
    directed: bool = Field(default=False, description="Whether an edge holds in one direction only.")
    decimal: Decimal | None = Field(default=None, description="The decimal mark. Detected if absent.")

    @field_validator("columns", "ignore", "categorical", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value

    @abstractmethod
    def sheet(self) -> Sheet: ...

    def without_nodes(self) -> Dataset:
        return self.interpret(self.sheet())

    def named_columns(self) -> list[tuple[str, Column | None]]:
        return [("id", self.id), ("label", self.label)]

    def takes_every_column(self) -> bool:
        """With `columns: "*"`, no column is guessed to be an id, a label or the end of an edge."""
        return self.columns == ("*",)

    def given(self, keys: tuple[str, ...]) -> list[str]:
        """Those of these keys that the spec sets."""
        values = {
            key: getattr(self, key) for key in keys if key != "columns" or not self.takes_every_column()
        }
        return [key for key, value in values.items() if not (value is None or value is False or value == ())]

    def interpret(self, sheet: Sheet) -> Dataset:
        if not len(sheet):
            raise DataError(f"{sheet.origin} has no rows.")
        paired = bool(self.given(_FOR_PAIRS))
        vector = vector_column(sheet, self) if self.kind in (None, "features") and not paired else None
        guessing = vector is None and not (self.kind is None and self.takes_every_column())
        listed = paired or (guessing and names_ends(sheet) and len(sheet.columns) <= 8)
        long = len(sheet.columns) == 3 and len(sheet) > 4
        if self.kind == "features" or (self.kind is None and not listed):
            self._refuse(_FOR_PAIRS, "a table of features")
            if vector is not None and not self.takes_every_column():
                sheet = without_margins(sheet, vector)
            named = roles_named(self)
            for key, column in named.items():
                sheet.find(column, key)
            rest = self.replace(ignore=(*self.ignore, *named.values()))
            data = features_of(sheet, rest) if vector is None else vectors_of(sheet, vector, rest)
            return transposed(data) if self.transpose else with_roles(data, sheet, named, self.decimal)
        if self.kind == "edges" or listed or long:
            self._refuse(_FOR_FEATURES, "a list of pairs. If it is a table of features, set `data.kind`")
            return edges_of(sheet, self)
        self._refuse((*_FOR_FEATURES, "ignore"), f"a matrix of {self.kind}")
        return square_of(sheet, self.kind, self.decimal)

    def _refuse(self, keys: tuple[str, ...], what: str) -> None:
        for key in self.given(keys):
            raise SpecError(f"`{key}` has no meaning for {what}.", (key,))


def transposed(data: Dataset) -> Dataset:
    if data.categories:
        raise DataError(
            f"{data.origin} cannot be transposed with the text in {next(iter(data.categories))!r}. "
            "Leave it out with `data.ignore`."
        )
    return replace(
        data,
        values=data.values.T,
        ids=None if data.columns is None else np.array(data.columns, dtype=object),
        labels=None,
        columns=None if data.ids is None else tuple(map(str, data.ids)),
        image_shape=None,
        roles={},
        carried={},
    )
