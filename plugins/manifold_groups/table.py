"""groups.csv: a row that describes each group, in the input's own terms."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from manifold import Array, Arrays, Dataset, Matrix
from manifold._shared import label_codes
from manifold_groups.columns import traits_of
from manifold_groups.grouping import Grouping
from manifold_groups.links import Links
from manifold_groups.merging import SMALLEST
from manifold_groups.pieces import members_of
from manifold_groups.words import telling_words, text_columns

_LISTED = 5
_MAIN_LABEL = 0.6  # the share of a group that a label must have to name it
_COMMON_WORD = 0.25  # and that a word must have
_LONGEST_NAME = 40
_TOPICS = 25


def table_of(
    data: Dataset, links: Links, grouping: Grouping, doubt: Array, rng: np.random.Generator
) -> tuple[Arrays, Arrays]:
    """The table, and the rows of each topic that it names."""
    groups = grouping.groups
    members, prose = members_of(groups), text_columns(data)
    typical = [[str(name) for name in data.names[rows]] for rows in _typical(data, links, groups)]
    labels = [_make_up(data.labels, rows) for rows in members] if data.labels is not None else []
    texts = [data.carried[name] for name in prose]
    words = telling_words(texts, groups, rng) if texts else []
    traits = traits_of(data, groups, set(prose))

    def name_parts(group: int) -> list[str]:
        """The best description first. Later ones serve to tell namesakes apart."""
        if group == grouping.scraps:
            return ["small components"]
        main = [label for label, share in labels[group][:1] if share >= _MAIN_LABEL] if labels else []
        if group == 0 and len(members) > 2 and len(members[0]) > _MAIN_LABEL * len(groups) and not main:
            return ["the rest"]
        phrase = [words[group].phrase] if words and words[group].phrase else []
        own = phrase + main if phrase and words[group].share >= _COMMON_WORD else main + phrase
        named = [trait.name for trait in traits[group][:2]]
        plain_ids = data.ids is None or data.ids.dtype.kind in "iuf"
        central = typical[group][:1] if data.is_graph or not plain_ids else []
        # "high column 7" says less than the name of a typical row.
        rest = named + central if data.columns or data.kind != "features" else central + named
        return own + rest

    table = {
        "group": np.arange(1, len(members) + 1),
        "size": np.bincount(groups),
        "name": _text(_names([name_parts(group) for group in range(len(members))])),
        "border": grouping.strengths.round(3),
        "border_with": _text(str(group + 1) if group >= 0 else "" for group in grouping.across),
        "mean_doubt": (np.bincount(groups, doubt) / np.bincount(groups)).round(3),
        "central" if data.is_graph else "typical": _text(map("; ".join, typical)),
    }
    if labels:
        table["labels"] = _text("; ".join(f"{label} {share:.0%}" for label, share in own) for own in labels)
    if data.kind == "features" or any(traits):
        table["columns"] = _text("; ".join(trait.text for trait in own) for own in traits)
    landmarks: Arrays = {}
    if prose:
        table["words"] = _text("; ".join(own.listed) for own in words)
        topics, landmarks = _topics(texts, grouping, rng)
        table["topics"] = _text(topics)
    return table, landmarks


def _topics(texts: list[Array], grouping: Grouping, rng: np.random.Generator) -> tuple[list[str], Arrays]:
    """What each group's largest regions are about. Most text is one continuum, which a few words cannot describe."""
    keys = grouping.groups * (grouping.regions.max() + 1) + grouping.regions
    _, firsts, regions, sizes = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    topics: list[dict[str, int]] = [{} for _ in grouping.strengths]
    wholes, phrases, landmarks = np.bincount(grouping.groups), telling_words(texts, regions, rng), {}
    for region in np.argsort(-sizes, kind="stable"):
        words, size, group = phrases[region], sizes[region], grouping.groups[firsts[region]]
        if words.share >= _COMMON_WORD and size >= SMALLEST:
            topics[group][words.phrase] = topics[group].get(words.phrase, 0) + size
            if words.phrase not in landmarks and size < _MAIN_LABEL * wholes[group]:
                landmarks[words.phrase] = np.flatnonzero(regions == region)
    listed = []
    for own, whole in zip(topics, wholes, strict=True):
        largest = sorted(own.items(), key=lambda topic: -topic[1])[:_TOPICS]
        listed.append(
            "; ".join(f"{phrase} ({size})" for phrase, size in largest if size < _MAIN_LABEL * whole)
        )
    return listed, landmarks


def _text(cells: Iterable[str]) -> Array:
    return np.array(list(cells), dtype=object)


def _names(parts: list[list[str]]) -> list[str]:
    if len(parts) == 1:
        return ["all rows"]
    firsts = [own[0] if own else f"group {group + 1}" for group, own in enumerate(parts)]
    uses = Counter(firsts)
    names = [
        ", ".join(own[:2]) if uses[first] > 1 else first for first, own in zip(firsts, parts, strict=True)
    ]
    names = [name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…" for name in names]
    uses = Counter(names)
    return [f"{name} ({group + 1})" if uses[name] > 1 else name for group, name in enumerate(names)]


def _make_up(labels: Array, rows: Array) -> list[tuple[str, float]]:
    """The commonest labels, with their shares of all the group's rows."""
    codes = label_codes(labels[rows])
    found, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    order = [place for place in np.argsort(-counts, kind="stable")[: _LISTED + 1] if found[place] >= 0]
    shares = [(str(labels[rows[firsts[place]]]), counts[place] / len(rows)) for place in order[:_LISTED]]
    return shares[:1] + [(label, share) for label, share in shares[1:] if share >= 0.01]


def _typical(data: Dataset, links: Links, groups: Array) -> list[Array]:
    """The rows with most weight of links inside their own group; for features, of two steps along them."""
    own = groups[links.rows]
    if data.is_graph:
        weights = _inside(sparse.csr_array(data.values + data.values.T), own).sum(axis=1)
    else:
        inside = _inside(links.graph, own)
        weights = inside @ (inside.sum(axis=1) + np.bincount(links.nodes))
    return [
        links.rows[nodes[np.argsort(-weights[nodes], kind="stable")[:_LISTED]]] for nodes in members_of(own)
    ]


def _inside(graph: Matrix, groups: Array) -> Matrix:
    same = np.repeat(groups, np.diff(graph.indptr)) == groups[graph.indices]
    return sparse.csr_array((graph.data * same, graph.indices, graph.indptr), shape=graph.shape)
