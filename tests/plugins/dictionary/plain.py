"""The measures as one would write them with scipy and NumPy. Each gives the condensed pairs of its rows."""

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform


def _by_rows(formula):
    return lambda rows: np.concatenate([formula(rows[i], rows[i + 1 :]) for i in range(len(rows) - 1)])


def _quotient(above, below):
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0)


def _of_products(formula):
    def measure(rows):
        products = rows @ rows.T
        return squareform(formula(products, np.add.outer(*[np.diag(products)] * 2)), checks=False)

    return measure


def mahalanobis(rows, shrinkage=0.0):
    rows = rows[:, np.ptp(rows, axis=0) > 0]
    covariance = np.cov(rows.T)
    covariance = (1 - shrinkage) * covariance + shrinkage * np.diag(np.diag(covariance))
    # scipy's own multiplies by the inverse for every pair, which takes hours on thousands of columns.
    return pdist(np.linalg.solve(np.linalg.cholesky(covariance), rows.T).T.copy())


def geodesic(rows, k):
    distances = squareform(pdist(rows))
    near = distances <= np.sort(distances, axis=1)[:, [k]]
    return squareform(shortest_path(distances * near, directed=False), checks=False)


MEASURES = {
    "euclidean": pdist,
    "weighted_euclidean": lambda rows: pdist(_quotient(rows, rows.mean(axis=0))),
    "cityblock": lambda rows: pdist(rows, "cityblock"),
    "chebyshev": lambda rows: pdist(rows, "chebyshev"),
    "minkowski": lambda rows: pdist(rows, "minkowski", p=1.2),
    "mahalanobis": mahalanobis,
    "median": _by_rows(lambda x, y: np.median(np.abs(x - y), axis=1)),
    "dice": _of_products(lambda products, sizes: (1 - 2 * products / sizes) / 2),
    "tanimoto": _of_products(lambda products, sizes: (1 - products / (sizes - products)) / 2),
    "cosine": lambda rows: pdist(rows, "cosine"),
    "divergence": _by_rows(lambda x, y: np.linalg.norm(_quotient(x - y, x + y), axis=1)),
    "bray_curtis": lambda rows: pdist(rows, "braycurtis"),
    "soergel": _by_rows(lambda x, y: np.abs(x - y).sum(axis=1) / np.maximum(x, y).sum(axis=1)),
    "wave_hedges": _by_rows(lambda x, y: _quotient(np.abs(x - y), np.maximum(x, y)).sum(axis=1)),
    "jensen_shannon": lambda rows: pdist(rows, "jensenshannon"),
    "gower": lambda rows: pdist(rows / np.ptp(rows, axis=0), "cityblock") / rows.shape[1],
}
