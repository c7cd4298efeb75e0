"""The words that tell each group's texts from the others'.

With p and q the shares of the texts that hold a word, inside and outside the group, it scores p log(p / q).
"""

import re

import numpy as np
from scipy import sparse

from manifold import Array, Dataset
from manifold_groups.pieces import members_of

_LISTED = 8
_READ = 2_000  # texts of a group
_LONGEST = 2_000  # characters of a text
_WORD = re.compile(r"[^\W\d_]\w+(?:\+\+)?|\b[A-HJ-Z](?:\+\+|#|\b)")


def text_columns(data: Dataset) -> list[str]:
    """The carried columns that hold prose: varied, and mostly of several words."""
    names = []
    for name, column in data.carried.items():
        texts = [
            cell for cell in column[:: 1 + len(column) // 1_000].tolist() if isinstance(cell, str) and cell
        ]
        lengths = [len(_WORD.findall(text[:_LONGEST])) for text in texts]
        if texts and np.median(lengths) >= 2 and len(set(texts)) > min(50, len(texts) / 5):
            names.append(name)
    return names


def telling_words(columns: list[Array], groups: Array, rng: np.random.Generator) -> list[list[str]]:
    """With one group there is nothing to tell it from, and its commonest words are given."""
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    samples = [rng.permutation(rows)[:_READ] for rows in members_of(groups)]
    places: dict[str, int] = {}
    entries = []
    for group, rows in enumerate(samples):
        for cells in zip(*(column[rows].tolist() for column in columns), strict=True):
            text = " ".join(cell[:_LONGEST] for cell in cells if isinstance(cell, str))
            for word in dict.fromkeys(map(str.lower, _WORD.findall(text))):
                if word not in ENGLISH_STOP_WORDS:
                    entries.append((group, places.setdefault(word, len(places))))
    if not entries:
        return [[] for _ in samples]
    counts = sparse.csr_array((np.ones(len(entries)), np.transpose(entries)), (len(samples), len(places)))
    sizes, read = np.bincount(groups), np.array([len(rows) for rows in samples])
    overall, words = (sizes / read) @ counts, list(places)

    def best(group: int) -> list[str]:
        own = counts[[group]]
        inside = own.data / read[group]
        outside = (overall[own.indices] - inside * sizes[group] + 1) / (len(groups) - sizes[group] + 2)
        scores = inside * np.log(inside / outside) if len(samples) > 1 else inside
        telling = (own.data >= 2) & ((inside > 1.5 * outside) | (len(samples) == 1))
        order = np.argsort(-scores[telling], kind="stable")[:_LISTED]
        return [words[place] for place in own.indices[telling][order]]

    return [best(group) for group in range(len(samples))]
