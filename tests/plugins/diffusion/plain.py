"""Diffusion maps and PHATE's distance as dense formulas."""

import numpy as np
from scipy.spatial.distance import cdist


def kernel(values, rank=5, decay=2, neighbours=15):
    """Each point weighs with itself as the strongest pair does."""
    distances = cdist(values, values)
    ranked = np.sort(distances, axis=1)
    directed = np.exp(-((distances / ranked[:, [rank]]) ** decay)) * (distances <= ranked[:, [neighbours]])
    directed[directed < 1e-4] = 0
    np.fill_diagonal(directed, 0)
    weights = (directed + directed.T) / 2
    return weights / weights.max() + np.eye(len(values))


def diffusion_map(weights, alpha=1, time=1, dimensions=2):
    """Coifman and Lafon's λ^t ψ, with ψ of unit variance under the walk's stationary distribution."""
    density = weights.sum(axis=1) ** alpha
    weights = weights / np.outer(density, density)
    roots = np.sqrt(weights.sum(axis=1))
    values, vectors = np.linalg.eigh(weights / np.outer(roots, roots))
    kept = slice(-2, -2 - dimensions, -1)
    return values[kept] ** time * vectors[:, kept] / roots[:, None] * np.linalg.norm(roots)


def stochastic(matrix):
    return matrix / matrix.sum(axis=1, keepdims=True)


def knee(walk):
    singular = np.linalg.svd(walk, compute_uv=False)
    shares = stochastic(singular ** np.arange(1, 101)[:, None])
    entropy, steps = -(shares * np.log(shares + 1e-300)).sum(axis=1), np.arange(100)

    def residual(part):
        return np.abs(
            np.polyval(np.polyfit(steps[part], entropy[part], 1), steps[part]) - entropy[part]
        ).sum()

    return 1 + np.argmin(
        [residual(slice(joint + 1)) + residual(slice(joint, None)) for joint in range(1, 99)]
    )
