"""Who wrote NIPS papers with whom."""

import numpy as np
from scipy import sparse

from manifold import Array, Dataset, Matrix, Source
from manifold_datasets import catalogue


class Nips17(Source):
    """894 authors of NIPS volumes 1-17, tied by the number of their joint papers."""

    def load(self) -> Dataset:
        names = np.array(catalogue.NIPS17_AUTHORS.read().decode("latin-1").splitlines())
        papers = catalogue.NIPS17_PAPERS.read().splitlines()
        credits = np.array(
            [(paper, int(author)) for paper, line in enumerate(papers) for author in line.split()]
        )
        wrote = sparse.csr_array((np.ones(len(credits)), tuple(credits.T)), shape=(len(papers), len(names)))
        return coauthors(wrote, names, "nips17")


class Nips22(Source):
    """1,418 authors of NIPS volumes 1-22, tied by the number of their joint papers."""

    def load(self) -> Dataset:
        wrote, names = catalogue.NIPS22.matlab("documents", "authors")
        return coauthors(sparse.csr_array(wrote), names.astype(str), "nips22")


def coauthors(wrote: Matrix, names: Array, origin: str) -> Dataset:
    """From papers × authors: joint papers of authors who have two papers or more, and such a co-author."""
    papers = wrote.sum(axis=0)
    joint = sparse.csr_array(wrote.T @ wrote)
    joint -= sparse.diags_array(joint.diagonal())
    regular = papers >= 2
    kept = np.flatnonzero(regular & (joint @ regular > 0))
    extras = {"papers": papers.astype(np.int64)}
    return Dataset(joint, "edges", names, extras=extras, origin=origin).subset(kept)
