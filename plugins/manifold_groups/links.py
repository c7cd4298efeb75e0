"""The input as a graph of near rows, the one form in which features, distances and graphs are tested."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import Array, Dataset, Distances, Matrix, Neighbours, Outcome, Problem, parallel_map, spans
from manifold.engine import PairObjective, jit

NEIGHBOURS = 15
_FEWEST = 7
_SEARCHED_UP_TO = 5_000  # a search is quick here, and makes the links the same for every method


@dataclass(frozen=True, eq=False)
class Links:
    """Equal rows are one node. Otherwise counts, which lie on a lattice, would show a gap around each value."""

    graph: Matrix
    """Symmetric CSR over the nodes. A link that both ends choose weighs about 1, and any other half that."""
    rows: Array
    """A row that stands for each node."""
    nodes: Array
    """Each row's node."""
    are_edges: bool = False
    """Whether the input is a graph, and these are its own edges."""


def links_of(outcome: Outcome) -> Links:
    whole = outcome.whole
    problem = whole.replace(dissimilarity=whole.dissimilarity.reference(), restart=0)
    data, everyone = problem.data, np.arange(problem.count)
    if data.is_graph:
        return Links(_from_edges(data.values), everyone, everyone, are_edges=True)
    rows, nodes = _distinct(_fingerprints(data) if _reads_features_alone(problem) else everyone)
    blind = data.batches is not None and "batches" in whole.affinity.offers  # a search would not be
    if blind or (len(rows) > max(_SEARCHED_UP_TO, problem.count / 2) and _has_plain_weights(outcome)):
        weights = _contracted(whole.weights, nodes, len(rows))
        return Links(_both_ways(_strongest(weights, NEIGHBOURS, keep_ties=False) > 0), rows, nodes)
    found = _search(problem, rows)
    # Rows may differ and yet be at no distance: multiples under cosine, or equal rows of a distance matrix.
    equal = found.distances == 0
    if equal.any():
        same = Neighbours(np.where(equal, found.indices, -1), found.distances).graph(np.ones(equal.shape))
        kept, merged = _distinct(connected_components(same, directed=False)[1])
        rows, nodes = rows[kept], merged[nodes]
        found = _search(problem, rows)
    return Links(_both_ways(found.graph(np.ones(found.indices.shape))), rows, nodes)


def _has_plain_weights(outcome: Outcome) -> bool:
    """Whether the run has an affinity over all rows at hand, which neither the labels nor the map have shaped."""
    problem = outcome.whole
    return (
        outcome.loss is not None
        and outcome.train is None
        and isinstance(problem.objective, PairObjective)
        and problem.dissimilarity.reference() == problem.dissimilarity
        and not problem.affinity.needs
        and problem.weights.nnz >= (NEIGHBOURS - 1) * problem.count
    )


def _search(problem: Problem, rows: Array) -> Neighbours:
    if len(rows) < 2:
        return Neighbours(np.full((1, 1), -1, np.int32), np.full((1, 1), np.inf))
    k = min(NEIGHBOURS, len(rows) - 1, max(_FEWEST, round(0.65 * np.sqrt(len(rows)))))
    if len(rows) == problem.count:
        return problem.distances.neighbours(k)
    if _reads_features_alone(problem) or (
        problem.data.kind == "distances" and sparse.issparse(problem.data.values)
    ):
        return problem.replace(data=problem.data.subset(rows)).distances.neighbours(k)
    among_all = problem.distances
    return Distances(len(rows), lambda asked: among_all.rows(rows[asked])[:, rows]).neighbours(k)


def _reads_features_alone(problem: Problem) -> bool:
    """A matrix that was made elsewhere may tell equal features apart, and fits no subset of the rows."""
    return problem.data.kind == "features" and "new_rows" in problem.dissimilarity.offers


def _fingerprints(data: Dataset) -> Array:
    """A number for each row of features, equal for equal rows."""
    values = data.values
    salts = np.random.default_rng(0).integers(2**63, size=values.shape[1], dtype=np.uint64) * 2 + 1

    def mixed(block: Array, salt: Array) -> Array:
        bits = np.add(block, 0.0, dtype=np.float64).view(np.uint64)  # adding 0 turns −0 into 0
        bits = (bits ^ (bits >> np.uint64(32))) * salt
        return bits ^ (bits >> np.uint64(29))

    if sparse.issparse(values):
        sums = np.append(np.uint64(0), np.cumsum(mixed(values.data, salts[values.indices])))
        return np.diff(sums[values.indptr])
    blocks = spans(len(values), 100_000 // values.shape[1])
    return np.concatenate(parallel_map(lambda span: mixed(values[span], salts).sum(axis=1), blocks))


def _distinct(keys: Array) -> tuple[Array, Array]:
    """The first position of each distinct key, in order, and each key's place among those."""
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[places]


def _contracted(weights: Matrix, nodes: Array, count: int) -> Matrix:
    if count == len(nodes):
        return weights
    belongs = sparse.csr_array((np.ones(len(nodes), weights.dtype), nodes, np.arange(len(nodes) + 1)))
    return sparse.csr_array(belongs.T.tocsr() @ weights @ belongs)


def _from_edges(edges: Matrix) -> Matrix:
    """Weights count, but within bounds: one heavy edge is no evidence of a group."""
    kept = _strongest(sparse.csr_array(edges + edges.T), NEIGHBOURS, keep_ties=True)
    if kept.nnz:
        kept.data = 2 / (1 + np.median(kept.data) / kept.data)
    return _both_ways(kept)


def _both_ways(chosen: Matrix) -> Matrix:
    index = np.int32 if chosen.nnz < 2**30 else np.int64
    arrays = chosen.data.astype(np.float32) / 2, chosen.indices.astype(index), chosen.indptr.astype(index)
    half = sparse.csr_array(arrays, shape=chosen.shape)
    return sparse.csr_array(half + half.T)


def _strongest(weights: Matrix, k: int, keep_ties: bool) -> Matrix:
    """The k largest entries of each row, off the diagonal."""
    values = weights.data if weights.dtype == np.float32 else weights.data.astype(np.float64, copy=False)

    def choose(span: slice) -> tuple[Array, Array]:
        return _largest(weights.indptr, weights.indices, values, span.start, span.stop, k, keep_ties)

    blocks = parallel_map(choose, spans(weights.shape[0], 1_024))
    places, counts = (np.concatenate(column) for column in zip(*blocks, strict=True))
    starts = np.append(0, np.cumsum(counts))
    return sparse.csr_array((values[places], weights.indices[places], starts), shape=weights.shape)


@jit
def _largest(
    starts: Array, others: Array, values: Array, first: int, last: int, k: int, keep_ties: bool
) -> tuple[Array, Array]:
    places, counts = np.empty(starts[last] - starts[first], np.int64), np.zeros(last - first, np.int64)
    best, filled = np.empty(k), 0
    for row in range(first, last):
        for rank in range(k):
            best[rank] = 0
        for place in range(starts[row], starts[row + 1]):
            if values[place] > best[k - 1] and others[place] != row:
                rank = k - 1
                while rank and best[rank - 1] < values[place]:
                    best[rank] = best[rank - 1]
                    rank -= 1
                best[rank] = values[place]
        ties = len(values) if keep_ties else 0
        for rank in range(k):
            ties += best[rank] == best[k - 1]
        for place in range(starts[row], starts[row + 1]):
            value = values[place]
            if (
                others[place] != row
                and value > 0
                and (value > best[k - 1] or (value == best[k - 1] and ties))
            ):
                ties -= value == best[k - 1]
                places[filled] = place
                filled += 1
                counts[row - first] += 1
    return places[:filled].copy(), counts
