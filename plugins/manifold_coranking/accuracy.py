"""The share of points whose class is that of most of their k nearest neighbours in the map."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from manifold import Array, Component, DataError, Findings, Metric, Outcome, Problem, SpecError
from manifold._shared import label_codes
from manifold_coranking.nearest import is_quick, nearest_in_map
from manifold_coranking.sampling import mean_of

_EXACT_PAIRS = 100_000_000
_QUERIES = 2_000


class NeighbourAccuracy(Metric):
    """How often the nearest points in the map have a point's own label, for training and test rows."""

    needs: ClassVar[tuple[str, ...]] = ("data.labels",)

    k: int = Field(default=1, ge=1, description="The neighbours that vote. The nearest settles a draw.")

    def resolve(self, problem: Problem) -> Self:
        labelled = int((label_codes(problem.data.labels) >= 0).sum())
        if labelled < 2:
            raise DataError(
                f"The {self} needs at least 2 rows with a label; {problem.data.origin} has {labelled}."
            )
        if self.k >= labelled:
            raise SpecError(
                f"k = {self.k} is impossible with {labelled} labelled rows; the largest is {labelled - 1}.",
                ("k",),
            )
        return self

    def score(self, outcome: Outcome) -> Findings:
        classes = label_codes(outcome.whole.data.labels)
        rows = np.flatnonzero(classes >= 0)
        protocols = {"knn_accuracy": (rows, rows)}
        if outcome.train is not None:
            train, test = np.intersect1d(rows, outcome.train), np.setdiff1d(rows, outcome.train)
            protocols |= {
                "knn_accuracy_train": (train, train),
                "knn_accuracy_test": (test, train),
                "knn_accuracy_test_loo": (test, test),
            }
        findings = Findings()
        for name, (asked, pool) in protocols.items():
            if len(asked) and len(pool) > self.k:
                findings |= mean_of(name, self._hits(outcome, classes, asked, pool), len(asked))
        problem = outcome.problem
        if _reads_labels([problem.dissimilarity, problem.affinity, problem.objective]):
            honest = "Set `train:` for a real test." if outcome.train is None else "Go by the test rows."
            remark = (
                f"The labels shaped this map, so accuracy on its training rows only echoes them. {honest}"
            )
            findings |= Findings(remarks={"accuracy": remark})
        return findings

    def _hits(self, outcome: Outcome, classes: Array, asked: Array, pool: Array) -> Array:
        problem = outcome.whole.replace(restart=0)
        if not is_quick(problem) and len(asked) * len(pool) > _EXACT_PAIRS:
            asked = problem.rng("queries").permutation(asked)[:_QUERIES]
        votes = classes[nearest_in_map(problem, outcome.coordinates, asked, pool, self.k)]
        support = np.stack([(votes == votes[:, [place]]).sum(axis=1) for place in range(self.k)], axis=1)
        return (votes[np.arange(len(votes)), support.argmax(axis=1)] == classes[asked]).astype(np.float64)


def _reads_labels(value: Any) -> bool:
    if isinstance(value, Component):
        return "data.labels" in value.needs or _reads_labels([inner for _, inner in value])
    return isinstance(value, list | tuple) and any(_reads_labels(item) for item in value)
