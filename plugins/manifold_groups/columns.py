"""The columns that set each group apart from all other rows, by effect size.

The effect is Cohen's d, (mean inside − mean outside) / √(mean of the two variances). There are no p-values:
groups that were found in the same data always test as significant.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from manifold import Array, Dataset, Matrix, spans

_LISTED = 5
_WEAKEST = 0.5
_MOST_LEVELS = 200
_MOST_ENTRIES = 2_000_000  # in a table of groups by columns


@dataclass(frozen=True)
class Trait:
    effect: float
    name: str
    """For a picture: "high mass"."""
    text: str
    """For the table: "mass 5.1 vs 3.7 (d +2.4)"."""


def traits_of(data: Dataset, groups: Array, skipped: set[str]) -> list[list[Trait]]:
    """Each group's strongest traits, among the features and the carried columns that are not `skipped`."""
    found: list[list[Trait]] = [[] for _ in range(groups.max() + 1)]

    def add(values: Matrix, names: list[str], levels: bool) -> None:
        for own, more in zip(found, _traits(values, names, groups, levels), strict=True):
            own[:] = sorted(own + more, key=lambda trait: -abs(trait.effect))[:_LISTED]

    def add_levels(name: str, codes: Array, levels: list[str]) -> None:
        rows = np.flatnonzero(codes >= 0)
        if 1 < len(levels) <= _MOST_LEVELS:
            table = sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), (len(codes), len(levels)))
            add(table, [f"{name} = {level}" for level in levels], levels=True)

    if data.kind == "features":
        width = data.values.shape[1]
        names = list(data.columns or (f"column {place + 1}" for place in range(width)))
        for span in spans(width, _MOST_ENTRIES // len(found)):
            numeric = ["" if name in data.categories else name for name in names[span]]
            add(data.values if len(numeric) == width else data.values[:, span], numeric, levels=False)
        for name, levels in data.categories.items():
            column = data.values[:, [names.index(name)]]
            codes = (column.toarray() if sparse.issparse(column) else column)[:, 0]
            add_levels(name, np.nan_to_num(codes, nan=-1).astype(np.int64), list(levels))
    for name, column in data.carried.items():
        if name in skipped:
            continue
        if column.dtype.kind in "iuf":
            add(column[:, None], [name], levels=False)
        else:
            codes, levels = (
                pd.Series(column)
                .dropna()
                .astype(str)
                .replace("", None)
                .reindex(range(len(column)))
                .factorize()
            )
            add_levels(name, codes, list(levels))
    return found


def _traits(values: Matrix, names: list[str], groups: Array, levels: bool) -> list[list[Trait]]:
    """A column with an empty name is passed over."""
    with np.errstate(all="ignore"):
        origin, sums = _moments(values, groups)
        means, variances = _mean_and_variance(sums)
        other_means, other_variances = _mean_and_variance(sums.sum(axis=1, keepdims=True) - sums)
        # The floor keeps d finite, at 20 or less for equal halves, where a column is constant on both sides.
        floor = 0.01 * _mean_and_variance(sums.sum(axis=1))[1]
        effects = (means - other_means) / np.sqrt(np.maximum((variances + other_variances) / 2, floor))
    effects[~np.isfinite(effects) | (np.array(names) == "")] = 0
    if levels:
        effects = np.maximum(effects, 0)

    def trait(group: int, place: int) -> Trait:
        name, effect = names[place], float(effects[group, place])
        inside, outside = origin[place] + means[group, place], origin[place] + other_means[group, place]
        if levels:
            return Trait(effect, name, f"{name} {inside:.0%} vs {outside:.0%} (d {effect:+.1f})")
        inside_text, outside_text = _told_apart(inside, outside)
        text = f"{name} {inside_text} vs {outside_text} (d {effect:+.1f})"
        return Trait(effect, f"{'high' if effect > 0 else 'low'} {name}", text)

    best = np.argsort(-np.abs(effects), axis=1, kind="stable")[:, :_LISTED]
    return [
        [trait(group, place) for place in places if abs(effects[group, place]) >= _WEAKEST]
        for group, places in enumerate(best)
    ]


def _moments(values: Matrix, groups: Array) -> tuple[Array, Array]:
    """An origin, and about it each group's counts, sums and sums of squares, without the gaps: 3 × groups × columns."""
    count, width = values.shape
    belongs = sparse.csc_array((np.ones(count), groups, np.arange(count + 1)))
    sums = np.zeros((3, belongs.shape[0], width))
    sums[0] = np.bincount(groups)[:, None]
    is_sparse = sparse.issparse(values)
    origin = np.zeros(width)
    if not is_sparse:
        origin = np.fmin.reduce(values[:: 1 + count // 100]).astype(np.float64)
        origin[~np.isfinite(origin)] = 0
    for span in spans(count, 20_000 if is_sparse else 500_000 // width):
        block = values[span].astype(np.float64)
        if is_sparse:
            gaps = block.copy()
            gaps.data = np.isnan(block.data).astype(np.float64)
            block.data[gaps.data > 0] = 0
        else:
            block -= origin
            gaps = ~np.isfinite(block)
            block[gaps] = 0
        for total, part, sign in zip(sums, (gaps, block, block * block), (-1, 1, 1), strict=True):
            added = belongs[:, span] @ part
            total += sign * (added.toarray() if is_sparse else added)
    return origin, sums


def _mean_and_variance(sums: Array) -> tuple[Array, Array]:
    means = sums[1] / sums[0]
    return means, np.maximum(sums[2] / sums[0] - means**2, 0)


def _told_apart(one: float, other: float) -> tuple[str, str]:
    """With enough decimals for two digits of their difference."""
    decimals = int(np.clip(1 - np.floor(np.log10(max(abs(one - other), 1e-300))), 0, 300))
    form = f".{decimals}f" if decimals <= 6 and max(abs(one), abs(other)) < 1e12 else ".4g"
    return f"{one:z{form}}", f"{other:z{form}}"
