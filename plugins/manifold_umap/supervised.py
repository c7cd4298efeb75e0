"""The fuzzy graph, weakened between rows whose labels differ."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Array, DataError, Dataset, Dissimilarity, Matrix, Problem, build
from manifold._shared import label_codes
from manifold_umap.fuzzy import Fuzzy, united


class SupervisedFuzzy(Fuzzy):
    """UMAP's graph under labels, which may be missing for some rows, or under a measured target."""

    needs: ClassVar[tuple[str, ...]] = ("data.labels",)

    target: Literal["classes", "numbers"] = Field(default="classes", description="What the labels are.")
    target_weight: float = Field(
        default=0.5, ge=0, le=1, description="Near 0 the data decides, and at 1 the labels."
    )
    target_neighbours: int | None = Field(
        default=None, ge=2, description="The k of a numeric target's own graph. By default, `neighbours`."
    )

    def weights(self, problem: Problem) -> Matrix:
        graph = super().weights(problem).astype(np.float64)
        graph = (
            self._by_classes(graph, problem) if self.target == "classes" else self._by_numbers(graph, problem)
        )
        # Each row gets a full link again, as it had before.
        strongest = graph.max(axis=1).toarray().ravel()
        return united(sparse.diags_array(1 / np.where(strongest > 0, strongest, 1)) @ graph)

    def _by_classes(self, graph: Matrix, problem: Problem) -> Matrix:
        """A link is multiplied by exp(−2.5 / (1 − weight)) across classes, and by 1/e if either end has none."""
        classes, links = label_codes(problem.data.labels), graph.tocoo()
        mine, theirs = classes[links.row], classes[links.col]
        across = 2.5 / (1 - self.target_weight) if self.target_weight < 1 else np.inf
        links.data *= np.exp(-np.where((mine < 0) | (theirs < 0), 1.0, np.where(mine != theirs, across, 0.0)))
        return links.tocsr()

    def _by_numbers(self, graph: Matrix, problem: Problem) -> Matrix:
        """A weighted product with the target's own fuzzy graph. A link that one lacks counts there as very weak."""
        target = Dataset(_numbers(problem.data)[:, None], origin=f"the labels of {problem.data.origin}")
        k = min(problem.count, self.target_neighbours or self.resolve(problem).neighbours or 2)
        among = problem.replace(data=target, dissimilarity=build(Dissimilarity, "euclidean")).distances
        other, share = Fuzzy().joined(among.neighbours(k - 1)).astype(np.float64), self.target_weight
        links = sparse.coo_array(graph + other)
        ours, theirs = (
            np.maximum(each[links.row, links.col], max(each.data.min() / 2, 1e-8)) for each in (graph, other)
        )
        links.data = (
            ours * theirs ** (share / (1 - share)) if share < 0.5 else ours ** ((1 - share) / share) * theirs
        )
        return links.tocsr()


def _numbers(data: Dataset) -> Array:
    try:
        numbers = np.asarray(data.labels, np.float64)
    except ValueError:
        raise DataError(f"The labels of {data.origin} are not all numbers. Use `target: classes`.") from None
    if not np.isfinite(numbers).all():
        raise DataError(
            f"{data.origin}: row {np.argmin(np.isfinite(numbers)) + 1} has no number for a label."
        )
    return numbers
