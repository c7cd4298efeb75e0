"""Graphs of people."""

import io

import numpy as np
from scipy import sparse

from manifold import Array, Dataset, Matrix, Source
from manifold_datasets import catalogue

_CLASS_SIZE = 20


class School(Source):
    """The space-time paper's toy graph: two rings of 20 students, and their two teachers.

    A student is tied to the four nearest on the ring and to the teacher; the teachers are tied to each other.
    """

    def load(self) -> Dataset:
        seats, teachers = range(_CLASS_SIZE), (2 * _CLASS_SIZE, 2 * _CLASS_SIZE + 1)
        ties = [teachers]
        for first, teacher in zip((0, _CLASS_SIZE), teachers, strict=True):
            ties += [(first + seat, teacher) for seat in seats]
            ties += [(first + seat, first + (seat + gap) % _CLASS_SIZE) for seat in seats for gap in (1, 2)]
        ids = [f"{room}{seat + 1}" for room in "AB" for seat in seats] + ["teacher A", "teacher B"]
        labels = np.repeat(["class A", "class B", "teacher"], [_CLASS_SIZE, _CLASS_SIZE, 2])
        return Dataset(_undirected(np.array(ties), len(ids)), "edges", np.array(ids), labels, origin="school")


class LesMiserables(Source):
    """77 characters of Les Misérables, tied by the number of chapters that they share."""

    def load(self) -> Dataset:
        import networkx

        graph = networkx.les_miserables_graph()
        weights = networkx.to_scipy_sparse_array(graph, dtype=np.float64)
        return Dataset(weights, "edges", np.array(list(graph)), origin="lesmis")


class GrQc(Source):
    """5,241 authors in arXiv's general relativity section, tied if they wrote a paper together."""

    def load(self) -> Dataset:
        ties = np.loadtxt(io.BytesIO(catalogue.GRQC.read()), dtype=np.int64)
        ties = ties[ties[:, 0] != ties[:, 1]]
        names, first_seen, nodes = np.unique(ties.ravel(), return_index=True, return_inverse=True)
        order = np.argsort(first_seen)
        ties = np.argsort(order)[nodes].reshape(-1, 2)
        return Dataset(_undirected(ties, len(names)), "edges", names[order].astype(str), origin="grqc")


def _undirected(ties: Array, count: int) -> Matrix:
    """Weight 1 in both directions for every listed pair."""
    listed = sparse.csr_array((np.ones(len(ties)), tuple(ties.T)), shape=(count, count))
    return ((listed + listed.T) > 0).astype(np.float64)
