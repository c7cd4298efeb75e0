"""Graphs as networkx holds and reads them."""

import io
from abc import abstractmethod
from typing import Any

import numpy as np
from pydantic import Field

from manifold import Array, DataError, Dataset, SpecError, notice
from manifold_readers.cells import listed
from manifold_readers.edges import graph_of
from manifold_readers.features import labels_of
from manifold_readers.gexf import as_draft
from manifold_readers.nodes import NodesReader
from manifold_readers.opening import contents, reading


class GraphReader(NodesReader):
    id: str | None = Field(default=None, description="The node attribute to show in place of the node's id.")
    label: str | None = Field(default=None, description="The node attribute that holds classes.")
    weight: str | None = Field(
        default=None, description="The edge attribute. By default `weight`, if any has it."
    )

    def has_attributes(self) -> bool:
        return True

    @abstractmethod
    def graph(self, text: bytes) -> Any: ...

    def without_nodes(self) -> Dataset:
        text = contents(self.path)
        if b"<!ENTITY" in text.replace(b"\0", b""):
            raise DataError(
                f"{self.path} declares XML entities, which are not expanded. Export it without them."
            )
        with reading(self.path, f"in {type(self).__name__} form"):
            graph = self.graph(text)
        return dataset_of_graph(graph, str(self.path), self)


class GraphML(GraphReader):
    """A graph in GraphML."""

    def graph(self, text: bytes) -> Any:
        import networkx

        return networkx.read_graphml(io.BytesIO(text))


class Gexf(GraphReader):
    """A graph in Gephi's GEXF."""

    def graph(self, text: bytes) -> Any:
        import networkx

        return networkx.read_gexf(io.BytesIO(as_draft(text)))


def dataset_of_graph(graph: Any, origin: str, choice: Any) -> Dataset:
    """`choice` has the `kind`, and the attributes for `id`, `label` and `weight`."""
    if choice.kind == "features":
        raise SpecError(f"{origin} is a graph, and holds no features. Remove `kind`.", ("kind",))
    places = {node: place for place, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    known = sorted({str(key) for *_, attributes in edges for key in attributes})
    weight = choice.weight or next((key for key in known if key.lower() == "weight"), None)
    if weight is not None and weight not in known:
        raise SpecError(f"No edge of {origin} has {weight!r}. They have: {listed(known, 12)}.", ("weight",))
    default = graph.graph.get("edge_default", {}).get(weight, 1)
    weights = np.array([_weight(edge, weight, default, origin) for edge in edges])
    pairs = np.array([(places[source], places[target]) for source, target, _ in edges], int).reshape(-1, 2)
    weighted = f"weights from {weight!r}" if weight else "no weights"
    notice(f"{origin}: {len(edges):,} edges of {len(places):,} nodes; {weighted}.", warn=False)
    if weight is None and (others := [key for key in known if key not in ("id", "label")]):
        notice(f"{origin}: the edges' {listed(others)} is not used. `data.weight` names the weights.")
    return Dataset(
        graph_of(pairs, weights, len(places), origin, choice.kind == "distances", graph.is_directed()),
        choice.kind or "edges",
        ids=_attribute(graph, choice.id, "id", origin),
        labels=None if choice.label is None else labels_of(_attribute(graph, choice.label, "label", origin)),
        origin=origin,
    )


def _weight(edge: Any, key: str | None, default: Any, origin: str) -> float:
    source, target, attributes = edge
    value = attributes.get(key, default)
    try:
        if 0 <= float(value) < np.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise DataError(
        f"{origin}: the edge from {source!r} to {target!r} has the weight {value!r}. "
        "A weight must be a finite number that is not negative."
    )


def _attribute(graph: Any, name: Any, key: str, origin: str) -> Array:
    import pandas as pd

    if name is None:
        return np.array([str(node) for node in graph], dtype=object)
    known = sorted({str(attribute) for _, attributes in graph.nodes(data=True) for attribute in attributes})
    if name not in known:
        raise SpecError(
            f"No node of {origin} has {name!r}. They have: {listed(known, 12) or 'nothing'}.", (key,)
        )
    default = graph.graph.get("node_default", {}).get(name, "")
    values = [value for _, value in graph.nodes(data=name, default=default)]
    return np.array(["" if pd.isna(value) is True else str(value) for value in values], dtype=object)
