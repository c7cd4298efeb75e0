"""Words: what people associate with them, and where papers use them."""

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Dataset, Source
from manifold_datasets import catalogue
from manifold_datasets.selection import Rows
from manifold_datasets.store import File


class W1000(Source):
    """1,000 English words, and how often people answer each with each other one."""

    def load(self) -> Dataset:
        return _associations(catalogue.W1000, "w1000")


class W5000(Source):
    """5,000 English words, and how often people answer each with each other one."""

    def load(self) -> Dataset:
        return _associations(catalogue.W5000, "w5000")


def _associations(file: File, origin: str) -> Dataset:
    strengths, words = file.matlab("P", "words")
    # The matrix is column-major, and scanning its transpose follows the memory.
    responses, cues = np.divmod(np.flatnonzero(strengths.T != 0), len(words))
    stored = sparse.csr_array((strengths[cues, responses], (cues, responses)), shape=strengths.shape)
    return Dataset(stored, "similarities", words.astype(str), origin=origin)


class NipsWords(Rows):
    """Word roots, each as log2(1 + count) in the last papers of NIPS volumes 0-12.

    The defaults are those of the kernel eigenmap paper. Words with one Porter stem are counted together,
    under the name of the first. A root that none of the papers uses is left out, as it has no direction.
    """

    words: int = Field(default=1000, ge=2, le=13649, description="How many words, commonest first.")
    documents: int = Field(default=200, ge=1, le=1740, description="How many papers, counted from the last.")

    def everything(self) -> Dataset:
        import snowballstemmer

        words, papers = (index.astype(np.int64) - 1 for index in catalogue.NIPS_TOKENS.matlab("WS", "DS"))
        vocabulary = catalogue.NIPS_VOCABULARY.matlab("WO")[0][: self.words].astype(str)
        stems = snowballstemmer.stemmer("porter").stemWords(vocabulary.tolist())
        _, first_with_stem, stem_of = np.unique(stems, return_index=True, return_inverse=True)
        papers -= papers.max() + 1 - self.documents
        kept = (words < self.words) & (papers >= 0)
        counts = np.zeros((self.words, self.documents))
        np.add.at(counts, (first_with_stem[stem_of][words[kept]], papers[kept]), 1)
        uses = counts.sum(axis=1).astype(np.int64)
        data = Dataset(np.log2(1 + counts), ids=vocabulary, extras={"uses": uses}, origin="nips_words")
        return data.subset(np.flatnonzero(uses))
