"""A table with a row for each pair: an edge list, or distances in long form."""

from __future__ import annotations

import unicodedata
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from manifold import Array, DataError, Dataset, Matrix, SpecError, notice
from manifold_readers.cells import suggests
from manifold_readers.numbers import numbers_in, survey
from manifold_readers.sheet import Sheet

if TYPE_CHECKING:
    from manifold_readers.table import TableReader


def names_ends(sheet: Sheet) -> bool:
    return all(_suggested(sheet, role) is not None for role in ("source", "target"))


def edges_of(sheet: Sheet, choice: TableReader) -> Dataset:
    """Nodes are in order of first appearance. A row with one name is a node without an edge."""
    import pandas as pd

    kind: Any = choice.kind or "edges"
    source, target, weight = _roles(sheet, choice)
    ends = np.column_stack([sheet.text(source), sheet.text(target)])
    if (nameless := ends[:, 0] == "").any():
        raise DataError(f"{sheet.origin}, {sheet.place(int(nameless.argmax()))}: the first node has no name.")
    linked = ends[:, 1] != ""
    if weight is not None and (cut := ~linked & (sheet.text(weight) != "")).any():
        raise DataError(f"{sheet.origin}, {sheet.place(int(cut.argmax()))} has a weight, but no second node.")
    if not linked.all():
        notice(
            f"{sheet.origin}, {sheet.place(int(linked.argmin()))} names one node only, so it adds no edge."
        )
    ends[~linked, 1] = ends[~linked, 0]
    codes, nodes = pd.factorize(ends.ravel())
    # Text that looks the same on screen is the same name.
    same = [unicodedata.normalize("NFC", name).replace("\u00a0", " ") for name in nodes]
    merged, nodes = pd.factorize(np.array(same, dtype=object))
    codes = merged[codes]
    _warn_of_twins(sheet.origin, nodes)
    weights = np.ones(len(sheet))
    if weight is not None:
        remedy = "Correct it, or leave the weights out with `data.ignore`."
        [weights] = numbers_in(sheet, survey(sheet, [weight]), choice.decimal, remedy)
        if (wrong := linked & ~(np.isfinite(weights) & (weights >= 0))).any():
            cell = sheet.cell(int(wrong.argmax()), weight)
            raise DataError(f"{cell} is missing, infinite or negative, which a weight cannot be. {remedy}")
    elif kind == "distances":
        raise SpecError(f"{sheet.origin} lists pairs, and no column of distances. Set `data.weight`.")
    weighted = "no weights" if weight is None else f"weights from {sheet.title(weight)}"
    notice(
        f"{sheet.origin}: {linked.sum():,} pairs of {len(nodes):,} nodes, from {sheet.title(source)} to "
        f"{sheet.title(target)}; {weighted}.",
        warn=False,
    )
    pairs = codes.reshape(-1, 2)[linked]
    matrix = graph_of(pairs, weights[linked], len(nodes), sheet.origin, kind == "distances", choice.directed)
    return Dataset(matrix, kind, ids=np.asarray(nodes, dtype=object), origin=sheet.origin)


def graph_of(pairs: Array, weights: Array, count: int, origin: str, averaged: bool, directed: bool) -> Matrix:
    """Repeated pairs are added up, or averaged. A list that gives every edge both ways counts each once."""

    def summed(values: Array) -> Matrix:
        return sparse.coo_array((values, tuple(pairs.T)), shape=(count, count)).tocsr()

    matrix = summed(weights)
    if repeats := len(pairs) - matrix.nnz:
        notice(f"{origin} repeats {repeats:,} pairs; their values are {'averaged' if averaged else 'added'}.")
    if averaged:
        matrix.data /= summed(np.ones(len(pairs))).data
    if averaged or directed or (matrix != matrix.T).nnz == 0:
        return matrix
    if both := sparse.triu(matrix.multiply(matrix.T), 1).nnz:
        notice(
            f"{origin} lists {both:,} edges in both directions, whose weights are added. "
            "Set `data.directed: true` if direction matters."
        )
    return matrix + matrix.T


def _suggested(sheet: Sheet, role: str) -> int | None:
    return next((at for at, name in enumerate(sheet.names or ()) if suggests(name, role)), None)


def _roles(sheet: Sheet, choice: TableReader) -> tuple[int, int, int | None]:
    ignored = sheet.find_all(choice.ignore, "ignore")
    free = [at for at in range(len(sheet.columns)) if at not in ignored and not sheet.is_blank(at)]
    if sheet.names and len(free) > 2 and not sheet.name(free[0]):
        free.pop(0)  # an index
    roles: dict[str, int] = {}
    for role in ("source", "target", "weight"):
        if (given := getattr(choice, role)) is not None:
            roles[role] = sheet.find(given, role)
    for role in ("source", "target", "weight"):
        if (at := _suggested(sheet, role)) in free and at is not None and at not in roles.values():
            roles.setdefault(role, at)
    free = [at for at in free if at not in roles.values()]
    for role in ("source", "target"):
        if role not in roles and not free:
            raise DataError(
                f"{sheet.origin} needs two columns of nodes. Check `data.separator` and `data.kind`."
            )
        roles[role] = roles[role] if role in roles else free.pop(0)
    if len(free) > 1 and len(sheet) - 1 <= len(sheet.columns) <= len(sheet) + 1 and not names_ends(sheet):
        raise DataError(
            f"{sheet.origin} is square, like a matrix of weights. Set `data.kind: similarities`, or if it does "
            "list edges, leave its further columns out with `data.ignore`."
        )
    if "weight" not in roles and free and (sheet.names is None or choice.kind not in (None, "edges")):
        roles["weight"] = free.pop(0)
    elif "weight" not in roles and len(free) == 1 and _could_be_weights(sheet, free[0]):
        roles["weight"] = free.pop()
        notice(
            f"{sheet.origin}: {sheet.title(roles['weight'])} is taken for the weights. `data.ignore` drops it."
        )
    if free:
        notice(f"{sheet.origin}: {sheet.titles(free)} is not used. `data.weight` names the weights.")
    return roles["source"], roles["target"], roles.get("weight")


def _could_be_weights(sheet: Sheet, column: int) -> bool:
    name = sheet.name(column)
    if any(suggests(name, role) for role in ("id", "label", "time")):
        return False
    return survey(sheet, [column])[column].is_numeric


def _warn_of_twins(origin: str, nodes: Array) -> None:
    seen: dict[str, str] = {}
    for name in nodes:
        plain = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        if (other := seen.setdefault(plain, name)) != name:
            notice(f"{origin}: {other!r} and {name!r} are spelled differently, so they are different nodes.")
            return
