"""The training rows that lie nearest to new ones. No bit of a row's result depends on the other rows."""

import numpy as np
from scipy import sparse

from manifold import Array, Arrays, Dissimilarity, Matrix, Neighbours, Problem, parallel_map, spans
from manifold._shared import blur_of, encoded, gaps_of, nest, reach_of, squared_gaps, unnest
from manifold.engine import jit
from manifold_standard.dissimilarity.euclidean import Cosine, Euclidean

_TILE = 4_096
_CODED_FROM = 128  # columns, as 16-bit integers
_SURVEYED_ROWS = 1_536
_SURVEYED_NEIGHBOURS = 16
_RESOLVED_IN_SINGLE = 1e-4  # a row's neighbours, as a share of the table's extent
_LARGEST = 1e15  # its square, summed over any number of columns, fits float32


def indexed(problem: Problem, measure: Dissimilarity) -> Arrays:
    """What `nearest` needs, with the usual `gap` between rows and the `reach` beyond which a row is far."""
    sample, values = surveyed_rows(problem), problem.data.stored

    def surveyed(index: Arrays) -> Array:
        def block(span: slice) -> Array:
            return nearest(index, measure, values[sample[span]], _SURVEYED_NEIGHBOURS).distances

        return np.concatenate(parallel_map(block, spans(len(sample), 192)))

    if type(measure) not in (Euclidean, Cosine):
        index = {"rows": np.array(problem.dense_features)} | nest("measure", measure.fit(problem.data))
        # A measure may round a row's distance to itself to a little above 0.
        return index | scales_of(surveyed(index)[:, 1:])
    assert isinstance(measure, Euclidean)
    if sparse.issparse(values):
        points = sparse.csr_array(measure._points(measure._checked(values)))
        index = {"squares": points.multiply(points).sum(axis=1)} | _parts(points.T.tocsr())
        return index | scales_of(surveyed(index)[:, 1:])
    index = _centred(measure, values, np.float32)
    if values.shape[1] >= _CODED_FROM:
        codes, facts = encoded(index["rows"])
        coded = {"rows": codes, "facts": facts, "origin": index["origin"], "unit": index["unit"]}
        distances, blurs = surveyed(coded), blur_of(facts[sample], values.shape[1]) * index["unit"]
        if np.mean(distances[:, -1] < measure._from_euclidean(blurs)) < 0.02:
            return coded | scales_of(distances)
    distances = surveyed(index)
    if np.quantile(distances[:, -1], 0.05) < measure._from_euclidean(_RESOLVED_IN_SINGLE * index["unit"]):
        distances = surveyed(index := _centred(measure, values, np.float64))
    return index | scales_of(distances)


def surveyed_rows(problem: Problem) -> Array:
    return np.sort(problem.replace(restart=0).rng("reach").permutation(problem.count)[:_SURVEYED_ROWS])


def scales_of(distances: Array) -> Arrays:
    gaps = gaps_of(distances)
    return {"gap": np.array(np.median(gaps)), "reach": reach_of(gaps)}


def nearest(index: Arrays, measure: Dissimilarity, rows: Matrix, k: int) -> Neighbours:
    """At most k of them. Of equally near rows the earlier comes first."""
    if "squares" in index:
        assert isinstance(measure, Euclidean)
        return _sparsely(index, measure, rows, k)
    rows, known = rows.toarray() if sparse.issparse(rows) else np.asarray(rows, np.float64), index["rows"]
    found = _none(len(rows), min(k, len(known)))
    if "origin" not in index:
        fitted = unnest("measure", index)
        for tile in spans(len(known), _TILE):
            _admit(np.asarray(measure.between(fitted, rows, known[tile]), np.float64), tile.start, *found)
        return Neighbours(*found)
    assert isinstance(measure, Euclidean)
    points = (measure._points(measure._checked(rows)) - index["origin"]) / index["unit"]
    points = np.clip(points, -_LARGEST, _LARGEST)
    if "facts" in index:
        codes = encoded(points.astype(np.float32))
        for tile in spans(len(known), _TILE):
            _admit(squared_gaps(*codes, known[tile], index["facts"][tile]), tile.start, *found)
    else:
        _by_products(np.ascontiguousarray(points, known.dtype), index, found)
    return Neighbours(found[0], measure._from_euclidean(np.sqrt(found[1]) * index["unit"]))


def _by_products(points: Array, index: Arrays, found: tuple[Array, Array]) -> None:
    known = index["rows"]
    # The matrix product only rules rows out, with room for its rounding. The rest are measured one by one.
    shrink, doubled = known.dtype.type(1 - 2 * np.finfo(known.dtype).eps * (points.shape[1] + 8)), -2 * points
    own = shrink * np.einsum("ij,ij->i", points, points)
    for tile in spans(len(known), _TILE):
        norms, products = shrink * index["norms"][tile], doubled @ known[tile].T
        _measure(points, own, known[tile], norms, products, 1 - float(shrink), tile.start, *found)


def among(distances: Matrix, k: int) -> Neighbours:
    """From a table of distances to the training rows, in which NaN or an absent entry is unknown."""
    found = _none(distances.shape[0], min(k, distances.shape[1]))
    if not sparse.issparse(distances):
        _admit(np.array(distances, np.float64), 0, *found)
        return Neighbours(*found)
    stored = distances.sorted_indices()
    lengths = np.diff(stored.indptr)
    filled = np.arange(max(1, lengths.max())) < lengths[:, None]
    packed, columns = np.full(filled.shape, np.nan), np.zeros(filled.shape, np.int64)
    packed[filled], columns[filled] = stored.data, stored.indices
    _admit(packed, 0, *found)
    return Neighbours(np.where(found[0] < 0, -1, np.take_along_axis(columns, found[0], axis=1)), found[1])


def _none(count: int, k: int) -> tuple[Array, Array]:
    return np.full((count, k), -1, np.int64), np.full((count, k), np.inf)


def _centred(measure: Euclidean, values: Array, real: type) -> Arrays:
    def points(span: slice) -> Array:
        return measure._points(measure._checked(values[span].astype(np.float64)))

    measure._checked(values)  # so that a refusal counts the rows of the whole table
    origin, blocks = (
        np.median(points(slice(None, None, len(values) // 1_000 + 1)), axis=0),
        spans(len(values), 4_096),
    )
    unit = max(parallel_map(lambda span: float(abs(points(span) - origin).max()), blocks)) or 1.0
    rows: Array = np.empty((len(values), len(origin)), real)
    for span in blocks:
        rows[span] = (points(span) - origin) / unit
    return {
        "rows": rows,
        "norms": np.einsum("ij,ij->i", rows, rows),
        "origin": origin,
        "unit": np.array(unit),
    }


def _parts(matrix: Matrix) -> Arrays:
    return {"entries": matrix.data, "holders": matrix.indices, "starts": matrix.indptr}


def _sparsely(index: Arrays, measure: Euclidean, rows: Matrix, k: int) -> Neighbours:
    points = sparse.csr_array(measure._points(measure._checked(sparse.csr_array(rows, dtype=np.float64))))
    points.sort_indices()
    known, own = index["squares"], points.multiply(points).sum(axis=1)
    columns = sparse.csr_array(
        (index["entries"], index["holders"], index["starts"]), (points.shape[1], len(known))
    )
    found = _none(len(own), min(k, len(known)))
    for span in spans(len(own), max(1, 2_000_000 // len(known))):
        squares = own[span, None] + known - 2 * (points[span] @ columns).toarray()
        squares[squares < 1e-14 * own[span, None]] = 0
        _admit(squares, 0, found[0][span], found[1][span])
    return Neighbours(found[0], measure._from_euclidean(np.sqrt(found[1])))


@jit
def _insert(indices: Array, values: Array, row: int, index: int, value: float) -> None:
    place = values.shape[1] - 1
    while place > 0 and values[row, place - 1] > value:
        values[row, place], indices[row, place] = values[row, place - 1], indices[row, place - 1]
        place -= 1
    values[row, place], indices[row, place] = value, index


@jit
def _admit(block: Array, first: int, indices: Array, values: Array) -> None:
    """Merge a block of values, whose columns are numbered from `first`, into each row's sorted list."""
    k, width = values.shape[1], block.shape[1]
    least, possible = np.empty(32 * (k // 12 + 1), block.dtype), np.empty(width + 1, np.uint32)
    for row in range(len(block)):
        line, bound, count = block[row], values[row, -1], np.uint64(0)
        if bound == np.inf and width >= 2 * len(least):
            least[:] = np.inf  # the k-th of the least values in many groups bounds the k-th of them all
            for start in range(0, width - len(least) + 1, len(least)):
                for j in range(len(least)):
                    value = line[np.uint64(start + j)]
                    least[j] = value if value < least[j] else least[j]
            bound = np.partition(least, k - 1)[k - 1]
        for j in range(width):  # listed first and without branches, which would be unpredictable
            possible[count] = j
            count += np.uint64(line[j] <= bound)
        for j in possible[:count]:
            if line[j] < values[row, -1]:
                _insert(indices, values, row, first + j, max(line[j], 0.0))


@jit
def _measure(
    rows: Array, own: Array, others: Array, norms: Array, products: Array, slack: float, first: int,
    indices: Array, squares: Array,
) -> None:  # fmt: skip
    """As `_admit`, for those of the others that the products leave possible."""
    zero, limit = np.zeros(1, rows.dtype)[0], np.empty(1, rows.dtype)
    k = squares.shape[1]
    least = np.empty(32 * (k // 12 + 1), rows.dtype)
    for row in range(len(rows)):
        limit[0] = squares[row, -1] - own[row]
        if not first and len(others) >= 2 * len(least) and slack < 0.01:
            # The k-th of the least values in many groups of others bounds the k-th of them all.
            least[:] = np.inf
            for start in range(0, len(others) - len(least) + 1, len(least)):
                lengths, crossed = (
                    norms[start : start + len(least)],
                    products[row, start : start + len(least)],
                )
                for j in range(len(least)):
                    value = lengths[j] + crossed[j]
                    least[j] = value if value < least[j] else least[j]
            kth = np.partition(least, k - 1)[k - 1]
            limit[0] = kth + 8 * slack * (own[row] + abs(kth + own[row]))
        for start in range(0, len(others), 32):
            lengths, crossed = norms[start : start + 32], products[row, start : start + 32]
            possible, bound = np.int32(0), limit[0]
            for j in range(len(lengths)):
                possible |= np.int32(lengths[j] + crossed[j] <= bound)
            for j in range(len(lengths) if possible else 0):
                if lengths[j] + crossed[j] <= limit[0]:
                    square, mine, theirs = zero, rows[row], others[start + j]
                    for axis in range(len(mine)):
                        gap = mine[axis] - theirs[axis]
                        square += gap * gap
                    if square < squares[row, -1]:
                        _insert(indices, squares, row, first + start + j, square)
                        limit[0] = min(limit[0], squares[row, -1] - own[row])
