"""The words that tell each group's texts from the others'.

With p and q the shares of the texts that hold a word, inside and outside the group, it scores p log(p / q).
"""

import re
from array import array
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from manifold import Array, Dataset, Matrix
from manifold_groups.pieces import members_of

_LISTED = 8
_BESIDE_THE_BEST = 0.3  # a word that scores less than this share of the best one stays out of the name
_READ = 2_000  # texts of a group
_LONGEST = 2_000  # characters of a text
_WORD = re.compile(r"[^\W\d_]\w+(?:\+\+)?|\b[A-HJ-Z](?:\+\+|#|\b)")


@dataclass(frozen=True)
class Words:
    listed: list[str]
    phrase: str
    """Up to three of them, in the order in which the texts have them."""
    share: float
    """Of the texts that hold the best one."""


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


def telling_words(columns: list[Array], groups: Array, rng: np.random.Generator) -> list[Words]:
    """With one group there is nothing to tell it from, and its commonest words are given."""
    samples = [rng.permutation(rows)[:_READ] for rows in members_of(groups)]
    counts, positions, words = _counted(columns, samples)
    sizes, read = np.bincount(groups), np.array([len(rows) for rows in samples])
    overall = (sizes / read) @ counts

    def best(group: int) -> Words:
        span = slice(*counts.indptr[group : group + 2])
        places, times = counts.indices[span], counts.data[span]
        inside = times / read[group]
        outside = (overall[places] - inside * sizes[group] + 1) / (len(groups) - sizes[group] + 2)
        scores = inside * np.log(inside / outside) if len(samples) > 1 else inside
        telling = np.flatnonzero((times >= 2) & ((inside > 1.5 * outside) | (len(samples) == 1)))
        order = telling[np.argsort(-scores[telling], kind="stable")[:_LISTED]]
        if not len(order):
            return Words([], "", 0.0)
        leading = order[:3][scores[order[:3]] >= _BESIDE_THE_BEST * scores[order[0]]]
        leading = leading[np.argsort(positions.data[span][leading] / times[leading], kind="stable")]
        phrase = " ".join(words[place] for place in places[leading])
        return Words([words[place] for place in places[order]], phrase, float(inside[order[0]]))

    return [best(group) for group in range(len(samples))]


def _counted(columns: list[Array], samples: list[Array]) -> tuple[Matrix, Matrix, list[str]]:
    """By sample and word: how many texts hold it, and the sum of its positions in them. Then the words."""
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    places: dict[str, int] = {}
    entries = array("i")
    for group, rows in enumerate(samples):
        for cells in zip(*(column[rows].tolist() for column in columns), strict=True):
            text = " ".join(cell[:_LONGEST] for cell in cells if isinstance(cell, str))
            for position, word in enumerate(dict.fromkeys(map(str.lower, _WORD.findall(text))), 1):
                if word not in ENGLISH_STOP_WORDS:
                    entries.extend((group, places.setdefault(word, len(places)), position))
    owners, words, positions = np.array(entries, np.int64).reshape(-1, 3).T
    counts, sums = (
        sparse.csr_array((values, (owners, words)), (len(samples), len(places) + 1))
        for values in (np.ones(len(words)), positions)
    )
    return counts, sums, list(places)
