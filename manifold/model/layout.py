"""Bringing new rows into the layout of the table that a model was fitted on."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Array, Dataset
from manifold.data.gate import admitted
from manifold.errors import DataError
from manifold.runtime.notices import notice
from manifold.spec.source import source_of

_ORIGIN = "the new rows"


@dataclass(frozen=True)
class Layout:
    """A table's columns: how many, their names if they have any, and the levels of those that hold text."""

    width: int
    columns: tuple[str, ...] | None = None
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Dataset) -> "Layout":
        return cls(data.stored.shape[1], data.columns, data.categories)

    def conform(self, rows: Any, vector: str | None = None) -> Dataset:
        """Any table that a run takes, with these columns in this order. `vector` held the training rows' features."""
        data = rows if isinstance(rows, Dataset) else self._dataset(rows, vector)
        if data.kind != "features":
            raise DataError(f"A model places rows of features, and {data.origin} holds {data.kind}.")
        data = admitted(data)
        positions = self.positions(data.columns, data.stored.shape[1], data.origin)
        values = data.stored
        if positions != list(range(values.shape[1])):
            values = values[:, positions]
        categories = {}
        if self.categories or data.categories:
            values = values.toarray() if sparse.issparse(values) else np.array(values, np.float64)
            for place, position in enumerate(positions):
                given = data.columns[position] if data.columns else ""
                name = self.columns[place] if self.columns else given
                if name in self.categories:
                    values[:, place], categories[name] = self._recoded(data, name, given, values[:, place])
                elif given in data.categories:
                    values[:, place] = _numbers(data, given, values[:, place])
        return admitted(data.replace(values=values, columns=self.columns, categories=categories))

    def positions(self, given: tuple[str, ...] | None, width: int, origin: str) -> list[int]:
        """Where each of these columns is in a table of that width and those names."""
        if self.columns is None or given is None or given == self.columns:
            if width != self.width:
                raise DataError(
                    f"The model takes {self.width} columns, and there are {width} in {origin}. Without names on "
                    "both sides they are matched by position, so give exactly the columns that it was fitted on."
                )
            return list(range(width))
        places: dict[str, list[int]] = {}
        for position, name in enumerate(given):
            places.setdefault(name, []).append(position)
        if missing := [name for name in self.columns if name not in places]:
            raise DataError(
                f"The model needs columns that are not in {origin}: {_listed(missing)}. "
                f"Columns are matched by name, and it has {_listed(given)}."
            )
        if len(set(self.columns)) < self.width or any(len(places[name]) > 1 for name in self.columns):
            raise DataError(f"The columns of {origin} cannot be matched by name, because a name repeats.")
        return [places[name][0] for name in self.columns]

    def _recoded(self, data: Dataset, name: str, given: str, column: Array) -> tuple[Array, tuple[str, ...]]:
        """The column as positions among the model's levels, with any unknown levels added after those."""
        present = ~np.isnan(column)
        codes, inverse = np.unique(column[present], return_inverse=True)
        levels = {level: float(position) for position, level in enumerate(self.categories[name])}
        if given in data.categories:
            texts = [data.categories[given][int(code)] for code in codes]
        else:  # in a small batch, a column of levels such as 1, 2 and 3+ may look numeric
            by_number = {_number(level): level for level in reversed(levels)}
            texts = [by_number.get(code, f"{code:g}") for code in codes]
            if not any(code in by_number for code in codes) and len(codes) and set(by_number) == {None}:
                raise DataError(
                    f"The column {name!r} held text when the model was fitted, and holds numbers in "
                    f"{data.origin}. Give its levels: {_listed(levels)}."
                )
        if unknown := [text for text in texts if text not in levels]:
            notice(f"The column {name!r} has levels that the model has not seen: {_listed(unknown)}.")
            levels |= {text: float(len(levels) + place) for place, text in enumerate(unknown)}
        recoded = np.full(len(column), np.nan)
        recoded[present] = np.array([levels[text] for text in texts])[inverse]
        return recoded, tuple(levels)

    def _dataset(self, rows: Any, vector: str | None) -> Dataset:
        if sparse.issparse(rows):
            return Dataset(rows, origin=_ORIGIN)
        if hasattr(rows, "to_pandas"):  # Arrow and Polars
            rows = rows.to_pandas()
        if hasattr(rows, "iloc") and self.columns is None and _may_hold_vectors(rows):
            named = vector is not None and vector in map(str, getattr(rows, "columns", ()))
            return _read(rows, {"vector": vector} if named else {"columns": "*"})
        if hasattr(rows, "iloc") and hasattr(rows, "columns"):
            return self._from_frame(rows)
        if hasattr(rows, "obs_names") or np.ma.is_masked(rows):
            return _read(rows, {})
        try:
            values = np.asarray(rows)
        except ValueError:
            raise DataError("The new rows must all have the same length.") from None
        if values.ndim != 2:
            raise DataError(
                f"The new rows must form a table, not an array of shape {values.shape}. For one row, pass [row]."
            )
        if values.dtype.kind in "biuf":
            return Dataset(values, origin=_ORIGIN)
        import pandas as pd

        return self._from_frame(pd.DataFrame(values).infer_objects())

    def _from_frame(self, frame: Any) -> Dataset:
        """Unlike a reader, this guesses no id or label: the model says which columns are features."""
        given = tuple(str(name) for name in frame.columns)
        unnamed = list(frame.columns) == list(range(len(given))) and not set(self.columns or ()) <= set(given)
        positions = self.positions(None if unnamed else given, len(given), _ORIGIN)
        names = self.columns or given
        values, categories = np.empty((len(frame), self.width)), {}
        for place, (name, position) in enumerate(zip(names, positions, strict=True)):
            column = frame.iloc[:, position]
            if column.dtype.kind in "iuf" or (column.dtype.kind == "b" and name not in self.categories):
                values[:, place] = column.to_numpy(np.float64, na_value=np.nan)
            else:
                codes, levels = column.astype("string").str.strip().replace("", None).factorize()
                values[:, place], categories[name] = np.where(codes < 0, np.nan, codes), tuple(levels)
        return Dataset(values, columns=names, categories=categories, origin=_ORIGIN)


def _read(rows: Any, options: dict[str, Any]) -> Dataset:
    """By the reader that takes a run's data from memory."""
    return source_of({"values": rows, "kind": "features"} | options, Path()).load().replace(origin=_ORIGIN)


def _may_hold_vectors(frame: Any) -> bool:
    first = frame.iloc[:1].to_numpy(object).ravel() if frame.ndim == 2 else frame.iloc[:1].tolist()
    return any(cell.lstrip()[:1] in ("[", "{") if isinstance(cell, str) else np.ndim(cell) for cell in first)


def _numbers(data: Dataset, name: str, column: Array) -> Array:
    """A column that came as text, and that the model knows as numbers."""
    present = np.flatnonzero(~np.isnan(column))
    levels = data.categories[name]
    numbers = [_number(level) for level in levels]
    codes = column[present].astype(int)
    wrong = np.array([number is None for number in numbers], bool)[codes]
    if wrong.any():
        row, text = present[wrong][0], levels[codes[wrong][0]]
        raise DataError(
            f"{data.origin}: the value in row {row + 1}, column {name!r} is {text!r}; the model needs a number."
        )
    converted = column.copy()
    converted[present] = np.array(numbers, float)[codes]
    return converted


def _number(text: str) -> float | None:
    try:
        return float({"true": "1", "false": "0"}.get(text.lower(), text))
    except ValueError:
        return None


def _listed(names: Any) -> str:
    names = list(names)
    return ", ".join(map(repr, names[:8])) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
