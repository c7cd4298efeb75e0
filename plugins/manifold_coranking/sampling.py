"""What the metrics share: the size of a neighbourhood, the number of queries, and standard errors."""

import numpy as np

from manifold import Array, Findings, SpecError


def neighbourhood(k: int | None, count: int, largest: int) -> int:
    """The k asked for, if it is possible; by default 10, or less on few rows."""
    if k is not None and k > largest:
        raise SpecError(f"k = {k} is impossible with {count} rows; the largest is {largest}.", ("k",))
    return k or max(1, min(10, (count - 1) // 3))


def standard_error(values: Array, share: float) -> float | None:
    """Of the mean of values that are a random `share` of all, drawn without replacement."""
    if len(values) < 2:
        return None
    return float(np.std(values, ddof=1) * np.sqrt((1 - share) / len(values)))


def mean_of(name: str, values: Array, count: int) -> Findings:
    """The mean of one value per query, as an estimate if fewer than all `count` rows were queries.

    NaN marks a query with no known neighbour.
    """
    present = values[~np.isnan(values)]
    if not len(present):
        return Findings(remarks={name: "Not measured: no row that was looked at has a known dissimilarity."})
    estimates = {name: standard_error(present, len(values) / count)} if len(values) < count else {}
    return Findings({name: float(present.mean())}, estimates)


def kept_share(ranks: Array, known: Array, k: int) -> Array:
    """For each query, the share of its k nearest in the data that are among its k nearest in the map.

    `ranks` holds the ranks in the data, from 1, of the nearest in the map. With fewer than k known
    dissimilarities, the share is of those.
    """
    wanted = np.minimum(known, k)
    kept = (ranks[:, :k] <= wanted[:, None]).sum(axis=1)
    return np.divide(kept, wanted, out=np.full(len(kept), np.nan), where=wanted > 0)


def quality_column(shares: Array, queries: Array, count: int) -> Findings:
    """The column `quality`, if every row was a query."""
    return Findings(points={"quality": shares[np.argsort(queries)]} if len(queries) == count else {})
