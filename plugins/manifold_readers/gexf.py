"""GEXF of any version, rewritten in the one dialect that every networkx reads."""

from xml.etree import ElementTree

_NAMESPACE = "http://www.gexf.net/1.2draft"
_TYPES = {name: name for name in ("integer", "long", "float", "double", "boolean")} | {
    **dict.fromkeys(("int", "byte", "short", "biginteger"), "long"),
    "bigdecimal": "double",
}
_UNUSED = {"color", "position", "size", "shape", "thickness", "spells", "slices", "meta"}
"""How a graph is drawn, and when its parts exist."""


def as_draft(text: bytes) -> bytes:
    root = ElementTree.fromstring(text)
    if root.tag.rpartition("}")[2] != "gexf":
        raise ValueError("it does not open with <gexf>")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [child for child in element if child.tag.rpartition("}")[2] not in _UNUSED]
        if element.tag in ("node", "edge"):
            element.attrib = {key: value for key, value in element.items() if key not in ("start", "end")}
        elif element.tag == "attribute":
            element.set("type", _TYPES.get(element.get("type", "").lower(), "string"))
    for graph in root.iter("graph"):
        # In a graph with edges of both types, which networkx refuses, an undirected edge holds both ways.
        default = graph.get("defaultedgetype", "undirected")
        one_way = {edge: edge.get("type", default) == "directed" for edge in graph.iter("edge")}
        directed = any(one_way.values())
        graph.set("defaultedgetype", "directed" if directed else "undirected")
        for edge in one_way:
            edge.set("type", "directed" if one_way[edge] else "mutual" if directed else "undirected")
    root.attrib = {"xmlns": _NAMESPACE, "version": "1.2"}
    return ElementTree.tostring(root)
