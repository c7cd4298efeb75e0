"""A table that describes a graph's nodes, matched to them by name."""

import unicodedata
from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import Field, field_validator

from manifold import DataError, Dataset, Reader, SpecError, build, notice
from manifold_readers.carried import carried_of
from manifold_readers.cells import listed, suggests
from manifold_readers.features import labels_of
from manifold_readers.frames import sheet_of_object
from manifold_readers.row_roles import ROW_ROLES, roles_named, with_roles
from manifold_readers.sheet import Column, Sheet


class NodesReader(Reader):
    """A reader of what may be a graph."""

    nodes: Path | None = Field(
        default=None,
        description="For a graph, a table with a row for each node. `label` may name a column of it.",
    )
    row_weight: Column | None = Field(
        default=None, description="The column that says how many copies each row counts as."
    )
    batch: Column | None = Field(
        default=None, description="The column of groups whose effect the map should ignore."
    )

    @abstractmethod
    def without_nodes(self) -> Dataset: ...

    def load(self) -> Dataset:
        named = roles_named(self)
        if self.nodes is None:
            data = self.without_nodes()
            for role in (role for role in named if getattr(data, ROW_ROLES[role]) is None):
                remedy = "In Python, give one value for each row; for a graph, a column of `data.nodes`."
                raise SpecError(f"{data.origin} has no column for `{role}` to name. {remedy}", (role,))
            return data
        sheet, label = _sheet(self.nodes, header=True), getattr(self, "label", None)
        if not isinstance(label, str | int):
            label = None
        elif self.has_attributes() and str(label).casefold() not in map(str.casefold, sheet.names or ()):
            label = label if str(label).isdecimal() else None
        columns = {key: column for key, column in named.items() if isinstance(column, str | int)}
        data = self.replace(**dict.fromkeys([*columns, *["label"] * (label is not None)])).without_nodes()
        if data.kind == "features" or data.ids is None:
            raise SpecError(
                f"`nodes` describes the named nodes of a graph, and {data.origin} is read as "
                + (
                    "features. If it lists edges, set `data.kind: edges` (--kind)."
                    if data.kind == "features"
                    else "a matrix without names."
                ),
                ("nodes",),
            )
        names = [_plain(str(name)) for name in data.ids]
        key = _key(sheet, set(names))
        if isinstance(self.nodes, Path) and _plain(sheet.name(key)) in set(names) - set(_names(sheet, key)):
            sheet = _sheet(self.nodes, header=False)  # what was taken for the header is a node's row
        return _joined(data, names, sheet, key, label, columns)

    def has_attributes(self) -> bool:
        """Whether the nodes may have a label of their own."""
        return False

    @field_validator("nodes", mode="wrap")
    @classmethod
    def _file_or_table(cls, value: Any, handler: Any) -> Any:
        return value if hasattr(value, "columns") or hasattr(value, "iloc") else handler(value)


def _sheet(nodes: Any, header: bool) -> Sheet:
    """With the index, if there is one, as a column."""
    if isinstance(nodes, Path):
        if not nodes.exists():
            raise SpecError(f"The table of nodes {nodes} does not exist. Check the path.", ("nodes",))
        reader = _reader(nodes)
        if "header" in type(reader).model_fields:
            reader = reader.replace(header=header)
        sheet = reader.sheet() if hasattr(reader, "sheet") else None
    else:
        sheet = sheet_of_object(nodes, "the table of nodes")
    if sheet is None or not len(sheet):
        raise SpecError("`nodes` must be a table with rows, such as a CSV or Parquet file.", ("nodes",))
    index = sheet.index
    if index is None and hasattr(nodes, "iloc"):  # whose index 0, 1, 2, ... may well name the nodes
        index = np.arange(len(sheet)).astype(str)
    if index is None:
        return sheet
    names = [*(sheet.names or [""] * len(sheet.columns)), sheet.index_name]
    return replace(sheet, columns=[*sheet.columns, pa.array(index, pa.string())], names=names, index=index)


def _reader(path: Path) -> Any:
    suffix = "parquet" if path.is_dir() else Path(path.name.lower().removesuffix(".gz")).suffix[1:]
    try:
        return build(Reader, {"name": suffix, "path": path})
    except SpecError:  # an unknown suffix
        return build(Reader, {"name": "txt", "path": path})


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ").strip()


def _names(sheet: Sheet, column: int) -> list[str]:
    return list(map(_plain, sheet.text(column)))


def _key(sheet: Sheet, nodes: set[str]) -> int:
    """The column that names the nodes. Where they are numbers, a count of the rows matches them by accident."""

    def rank(column: int) -> tuple[bool, bool, int, bool]:
        name, found = sheet.name(column), len(nodes.intersection(_names(sheet, column)))
        counter = bool(sheet.names) and suggests(name, "counter")
        called = bool(name) and not counter and (suggests(name, "id") or name.lower() in ("node", "vertex"))
        first = column == 0 and not counter and found > 0.9 * len(sheet)
        return (
            found > 0 and name.lower() in ("id", "node", "vertex"),
            first or (called and 2 * found > len(sheet)),
            found,
            called,
        )

    key = max(range(len(sheet.columns)), key=rank)
    if nodes.isdisjoint(_names(sheet, key)):
        raise DataError(
            f"No column of {sheet.origin} names a node, such as {listed(list(map(repr, sorted(nodes)[:3])))}. "
            "Give it a column with the names that the graph uses."
        )
    return key


def _joined(
    data: Dataset, nodes: list[str], sheet: Sheet, key: int, label: Any, named: dict[str, Any]
) -> Dataset:
    names, rows = _names(sheet, key), dict[str, int]()
    for row, name in enumerate(names):
        if name and rows.setdefault(name, row) != row:
            raise DataError(
                f"{sheet.origin}, {sheet.place(row)}: the node {name!r} already has {sheet.place(rows[name])}. "
                "Keep one row for each node."
            )
    if absent := [repr(node) for node in nodes if node not in rows]:
        notice(
            f"{sheet.origin} has no row for {len(absent):,} of {len(nodes):,} nodes, whose cells stay empty: "
            f"{listed(absent)}."
        )
    known = set(nodes)
    if strays := [repr(name) for name in names if name not in known]:
        notice(
            f"{sheet.origin}: {len(strays):,} of {len(names):,} rows name no node of {data.origin}, and are not "
            f"mapped: {listed(strays)}."
        )
    order = pa.array([rows.get(node) for node in nodes], pa.int64())
    sheet = replace(sheet, columns=[pc.take(column, order) for column in sheet.columns])
    at = None if label is None else sheet.find(label, "label")
    width = len(sheet.columns) - (sheet.index is not None and not sheet.index_name)
    others = [column for column in range(width) if column not in (key, at) and not sheet.is_blank(column)]
    roles = [f"nodes named by {sheet.title(key) if key < width else 'the index'}"]
    roles += [] if at is None else [f"label {sheet.title(at)}"]
    roles += [f"carried to the output {sheet.titles(others)}"] * bool(others)
    notice(f"{sheet.origin}: {'; '.join(roles)}.", warn=False)
    labels = data.labels if at is None else labels_of(sheet.text(at))
    return with_roles(
        replace(data, labels=labels, carried=data.carried | carried_of(sheet, others)), sheet, named
    )
