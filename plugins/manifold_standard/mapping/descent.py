"""y(x) = argmin_y E(y), the map's own objective for the one new row x, with every old point held still."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import (
    Array,
    Arrays,
    Dissimilarity,
    Mapping,
    Matrix,
    Placement,
    Problem,
    SpecError,
    State,
    build,
    part,
)
from manifold._shared import nest, unnest
from manifold_standard.affinity.perplexity import calibrated
from manifold_standard.mapping.field import field_of
from manifold_standard.mapping.nearest import among, indexed, nearest, scales_of, surveyed_rows
from manifold_standard.mapping.settling import settled

_USUAL_NEIGHBOURS = 30
_STARTS = 8
_STARTS_IN_A_GRAPH = 64  # whose links often weigh the same, so that the strongest few are arbitrary
_SAME_ROW = 1e-3  # of the usual gap between rows; it allows for rounding in the preprocessing


class Descent(Mapping):
    """Places each new row where the map's own objective is lowest, from its features, distances or edges."""

    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ("sparse_rows",)

    perplexity: float | None = Field(
        default=None,
        ge=1,
        description="The effective number of training rows that attract a new one. By default as in the map.",
    )
    exaggeration: float = Field(
        default=1.0, gt=0, description="Divides the repulsion, and so draws new rows closer to old ones."
    )
    dissimilarity: Dissimilarity | None = part(
        None, "By default the map's own without labels or paths, if it can measure new rows; else euclidean."
    )

    def resolve(self, problem: Problem) -> Self:
        if self.dissimilarity is not None and "new_rows" not in self.dissimilarity.offers:
            raise SpecError(
                f"The {self} must measure new rows, which the {self.dissimilarity} cannot. Leave its "
                "`dissimilarity` out, or choose one such as euclidean or cosine.",
                ("dissimilarity",),
            )
        if problem.data.is_graph:
            return self
        usual = (problem.affinity.neighbour_count(problem.count) or _USUAL_NEIGHBOURS) / 3
        usual /= 1 if problem.data.row_weights is None else float(np.median(problem.data.row_weights))
        settled = self.replace(perplexity=self.perplexity or max(1.0, min(usual, problem.count / 4)))
        if problem.data.kind != "features" or self.dissimilarity is not None:
            return settled
        own = problem.dissimilarity.reference()
        return settled.replace(
            dissimilarity=own if "new_rows" in own.offers else build(Dissimilarity, "euclidean")
        )

    def fit(self, problem: Problem, state: State) -> Arrays:
        data, measure = problem.data, self.resolve(problem).dissimilarity
        fitted = nest("field", field_of(problem, state.coordinates))
        if measure is not None:
            return fitted | nest("index", indexed(problem, measure))
        if data.is_graph:
            return fitted
        return fitted | nest("index", scales_of(among(data.values[surveyed_rows(problem)], 16).distances))

    def place(self, fitted: Arrays, rows: Matrix) -> Placement:
        field, index = unnest("field", fitted), unnest("index", fitted)
        if not index:
            links = _shares(sparse.csr_array(rows))
            far = np.diff(links.indptr) == 0
            return Placement(
                settled(field, links, _STARTS_IN_A_GRAPH, self.exaggeration), {"far": far.astype(np.int8)}
            )
        assert self.perplexity, "`resolve` chooses it"
        k, measure = int(np.ceil(2 * self.perplexity)) + 5, self.dissimilarity
        near = among(rows, k) if measure is None else nearest(index, measure, rows, k)
        present, weights = near.indices >= 0, calibrated(near.distances, self.perplexity)
        starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
        links = sparse.csr_array(
            (weights[present], near.indices[present], starts), (len(present), len(field["places"]))
        )
        coordinates = settled(field, links, _STARTS, self.exaggeration)
        known = near.distances[:, 0] <= _SAME_ROW * index["gap"]
        coordinates[known] = _own_places(near.indices[known], near.distances[known], field["places"])
        return Placement(coordinates, {"far": (near.distances[:, 0] > index["reach"]).astype(np.int8)})


def _own_places(indices: Array, distances: Array, places: Array) -> Array:
    """The place of the nearest training row, or the mean place of its copies."""
    copies = distances == distances[:, :1]
    return (places[indices] * copies[:, :, None]).sum(axis=1) / copies.sum(axis=1, keepdims=True)


def _shares(links: Matrix) -> Matrix:
    links = links.copy()
    links.eliminate_zeros()
    links.data = links.data / np.repeat(links.sum(axis=1), np.diff(links.indptr))
    return links
