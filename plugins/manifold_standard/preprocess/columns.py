"""Steps that work column by column. Gaps pass through all of them but `impute`, so their order is free."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, Arrays, DataError, Dataset, SpecError, Transform, notice, require_memory
from manifold._shared import constant_columns, relative_rounding


class Standardize(Transform):
    """Gives every numeric column mean 0 and variance 1. Sparse features are only scaled, to stay sparse."""

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        if sparse.issparse(data.values):
            return {"centre": np.zeros(data.values.shape[1]), "scale": _sparse_deviations(data)}
        centre, scale = np.zeros(data.values.shape[1]), np.ones(data.values.shape[1])
        constant = constant_columns(data.values)
        for index in np.flatnonzero(~_holds_text(data)):
            known = _known(data.values[:, index])
            if len(known) and constant[index]:
                centre[index] = known[0]  # its mean may round to another number
            elif len(known):
                unit = np.abs(known).max()  # squares of extreme values would overflow or vanish
                centre[index], scale[index] = unit * (known / unit).mean(), unit * (known / unit).std()
        return {"centre": centre, "scale": scale}

    def apply(self, fitted: Arrays, data: Dataset) -> Dataset:
        if sparse.issparse(data.values) and not fitted["centre"].any():
            values = data.values.copy()
            values.data /= fitted["scale"][values.indices]
            return replace(data, values=values)
        return replace(data, values=(_dense(data) - fitted["centre"]) / fitted["scale"])

    def invert(self, fitted: Arrays, values: Array) -> Array:
        return values * fitted["scale"] + fitted["centre"]


class Log(Transform):
    """log(offset + x) of every numeric column, which evens out counts and other skewed values."""

    offset: float = Field(default=1.0, ge=0, description="Added first. With 1, zeros stay zero.")

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        return {"numeric": ~_holds_text(data)}

    def apply(self, fitted: Arrays, data: Dataset) -> Dataset:
        if sparse.issparse(data.values) and self.offset == 1 and fitted["numeric"].all():
            self._require_positive(data, *(data.values <= -1).nonzero())
            return replace(data, values=data.values.log1p())
        values = _dense(data)
        self._require_positive(data, *np.nonzero((values <= -self.offset) & fitted["numeric"]))
        function, argument = (np.log1p, values) if self.offset == 1 else (np.log, values + self.offset)
        return replace(data, values=function(argument, out=values.copy(), where=fitted["numeric"]))

    def invert(self, fitted: Arrays, values: Array) -> Array:
        numbers = np.where(fitted["numeric"], values, 0)
        undone = np.expm1(numbers) if self.offset == 1 else np.exp(numbers) - self.offset
        return np.where(fitted["numeric"], undone, values)

    def _require_positive(self, data: Dataset, rows: Array, columns: Array) -> None:
        if len(rows):
            raise DataError(
                f"{data.origin}: row {rows[0] + 1}, column {_names(data)[columns[0]]!r} holds "
                f"{data.values[rows[0], columns[0]]:g}, and `log` needs values above {0 - self.offset:g}. "
                "Raise its `offset`, or put it before steps that centre the data."
            )


class Impute(Transform):
    """Fills each gap from its column in the training rows. A text column takes its commonest value."""

    strategy: Literal["median", "mean", "zero"] = Field(default="median", description="What fills a number.")

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        columns = data.values.tocsc() if sparse.issparse(data.values) else data.values
        fill = np.zeros(columns.shape[1])
        for index, (name, is_text) in enumerate(zip(_names(data), _holds_text(data), strict=True)):
            if self.strategy == "zero" and not is_text:
                continue
            known = _known(columns[:, [index]].toarray() if sparse.issparse(columns) else columns[:, index])
            if len(known) == 0:
                raise DataError(
                    f"{data.origin}: column {name!r} has no value to impute from. Leave it out with `data.ignore`."
                )
            if is_text:
                fill[index] = np.bincount(known.astype(int)).argmax()
            else:
                fill[index] = np.median(known) if self.strategy == "median" else known.mean()
        commonest = [
            data.categories[name][int(code)] if name in data.categories else ""
            for name, code in zip(_names(data), np.where(_holds_text(data), fill, 0), strict=True)
        ]
        return {"fill": fill, "commonest": np.array(commonest, dtype=str)}

    def apply(self, fitted: Arrays, data: Dataset) -> Dataset:
        fill, categories, values = fitted["fill"].copy(), dict(data.categories), data.values.copy()
        for index, name in enumerate(_names(data)):
            if level := str(fitted["commonest"][index]):  # other rows may number their levels otherwise
                categories[name] = tuple(dict.fromkeys((*categories.get(name, ()), level)))
                fill[index] = categories[name].index(level)
        entries, fills = (values.data, fill[values.indices]) if sparse.issparse(values) else (values, fill)
        gaps = np.isnan(entries)
        np.copyto(entries, fills, where=gaps)
        if gaps.any():
            notice(f"{data.origin}: {gaps.sum():,} missing values were imputed.", warn=False)
        return replace(data, values=values, categories=categories)


class OneHot(Transform):
    """Turns each text column into one column of 0 and 1 per value. An unseen value gives all zeros."""

    offers: ClassVar[tuple[str, ...]] = ("categories",)

    columns: tuple[str | int, ...] = Field(
        default=(), description="Numeric columns to treat likewise, by name or position from 1."
    )

    def fit(self, data: Dataset, rng: np.random.Generator) -> Arrays:
        names, chosen = _names(data), _holds_text(data)
        for column in map(str, self.columns):
            if column in names:
                chosen[names.index(column)] = True
            elif column.isdecimal() and 1 <= int(column) <= len(names):
                chosen[int(column) - 1] = True
            else:
                known = ", ".join(names[:20])
                raise SpecError(f"{data.origin} has no feature {column!r}. It has: {known}.", ("columns",))
        if not chosen.any():
            notice(f"`one_hot` changes nothing: {data.origin} has no text column among its features.")
        levels = {f"levels {at}": np.unique(_words(data, at)) for at in np.flatnonzero(chosen).tolist()}
        return {"chosen": chosen} | {key: words[words != ""] for key, words in levels.items()}

    def apply(self, fitted: Arrays, data: Dataset) -> Dataset:
        if not fitted["chosen"].any():
            return data
        width = sum(map(len, fitted.values()))
        remedy = "Leave out text columns with many values, using `data.ignore`."
        require_memory(17 * len(data) * width, f"One-hot coding into {width:,} columns", remedy)
        values, blocks, names = _dense(data), [], []
        for index, name in enumerate(_names(data)):
            if not fitted["chosen"][index]:
                blocks.append(values[:, [index]])
                names.append(name)
                continue
            levels, words = fitted[f"levels {index}"], _words(data, index)
            if len(unseen := np.setdiff1d(words[words != ""], levels)):
                notice(f"{data.origin}: {name!r} holds {str(unseen[0])!r}, which no training row does.")
            blocks.append(np.where(words[:, None] == "", np.nan, words[:, None] == levels))
            names += [f"{name}={level}" for level in levels]
        return replace(data, values=np.hstack(blocks), columns=tuple(names), categories={}, image_shape=None)


def _names(data: Dataset) -> tuple[str, ...]:
    return data.columns or tuple(str(index + 1) for index in range(data.values.shape[1]))


def _holds_text(data: Dataset) -> Array:
    return np.array([name in data.categories for name in _names(data)])


def _known(column: Array) -> Array:
    return column[np.isfinite(column)]


def _words(data: Dataset, index: int) -> Array:
    """A column as text, with "" for a gap."""
    column = (
        data.values[:, [index]].toarray()[:, 0] if sparse.issparse(data.values) else data.values[:, index]
    )
    levels = data.categories.get(_names(data)[index])
    codes, places = np.unique(column, return_inverse=True)
    words = ["" if np.isnan(code) else levels[int(code)] if levels else f"{code:.15g}" for code in codes]
    return np.array(words, dtype=str)[places]


def _dense(data: Dataset) -> Array:
    if not sparse.issparse(data.values):
        return data.values
    remedy = "Put `pca` before this step."
    require_memory(24 * len(data) * data.values.shape[1], "A dense copy of the features", remedy)
    return data.values.toarray()


def _sparse_deviations(data: Dataset) -> Array:
    width, known = data.values.shape[1], np.isfinite(data.values.data)
    entries, columns = data.values.data[known], data.values.indices[known]
    counts = np.maximum(len(data) - np.bincount(data.values.indices[~known], minlength=width), 1)
    means = np.bincount(columns, entries, width) / counts
    zeros = counts - np.bincount(columns, minlength=width)
    squares = np.bincount(columns, (entries - means[columns]) ** 2, width) + zeros * means**2
    deviations = np.sqrt(squares / counts)
    return np.where(deviations > max(1e-12, relative_rounding(entries) / 2) * np.abs(means), deviations, 1.0)
