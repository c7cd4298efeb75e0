"""The objectives of the pressure-points paper as dense NumPy."""

import numpy as np
from scipy.spatial.distance import cdist

from tests.core.engine.reference import squared_distances


def dense_objective(problem):
    """E as a function of coordinates with any number of space-like columns."""
    objective, others = problem.objective, ~np.eye(problem.count, dtype=bool)
    attracting = problem.weights.toarray().astype(np.float64)[others]
    attracting /= attracting.sum()
    repelling = np.ones(len(attracting))
    if getattr(objective, "weighting", None) == "distance":
        repelling = cdist(problem.data.values, problem.data.values, "sqeuclidean")[others]

    def value(coordinates):
        _, s, tau = squared_distances(coordinates, problem.time_dimensions)
        k = (problem.kernel.similarity(s) * np.exp(tau))[others]
        attraction = -attracting @ np.log(np.maximum(k, 1e-300))
        if objective.normalised:
            return attraction + np.log(k.sum()) + attracting @ np.log(np.maximum(attracting, 1e-300))
        return attraction + objective.strength * (repelling @ k) / repelling.sum()

    return value
