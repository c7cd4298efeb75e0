"""From the map back to the features: x = Σ_k q_k(y) (anchor_k + (y − place_k) slope_k).

q_k is the posterior of kernel k's Gaussian, carried into the map.
"""

import numpy as np
from scipy.special import softmax

from manifold import Array, Arrays


def by_regression(rows: Array, places: Array, homes: Array) -> Arrays:
    """Each kernel's moments and slope come from the rows that have it as their nearest.

    Weighting by posteriors instead would let a wide kernel reach across to the next fold of the manifold.
    """
    anchors, means, covariances, cross = [], [], [], []
    kernels, sizes = np.unique(homes, return_counts=True)
    for kernel in kernels:
        features, points = rows[homes == kernel], places[homes == kernel]
        anchors.append(features.mean(axis=0))
        means.append(points.mean(axis=0))
        offsets = points - means[-1]
        covariances.append(offsets.T @ offsets / len(points))
        cross.append(offsets.T @ (features - anchors[-1]) / len(points))
    spreads = _regular(np.array(covariances))
    return _state(
        np.array(anchors), np.array(means), spreads, np.linalg.solve(spreads, np.array(cross)), sizes
    )


def by_blocks(centres: Array, places: Array, slopes: Array, width: Array) -> Arrays:
    """Brand's form: each kernel goes through its own block of the weights, and back by its pseudo-inverse."""
    spreads = _regular(width**2 * slopes.transpose(0, 2, 1) @ slopes)
    return _state(centres, places, spreads, np.linalg.pinv(slopes), np.ones(len(centres)))


def blend(fitted: Arrays, coordinates: Array) -> Array:
    offsets = coordinates[:, None] - fitted["inverse_places"]
    squares = np.einsum("nki,kij,nkj->nk", offsets, fitted["inverse_precisions"], offsets)
    shares = softmax(fitted["inverse_priors"] - squares / 2, axis=1)
    linear = np.einsum("nki,kif->nf", shares[:, :, None] * offsets, fitted["inverse_slopes"])
    return np.einsum("nk,kf->nf", shares, fitted["inverse_anchors"]) + linear


def _regular(covariances: Array) -> Array:
    """A kernel over one point, or a flat axis, has no spread to invert."""
    typical = np.median(np.trace(covariances, axis1=1, axis2=2)) or 1.0
    traces = np.trace(covariances, axis1=1, axis2=2)[:, None, None]
    return covariances + 1e-9 * (typical + traces) * np.eye(covariances.shape[1])


def _state(anchors: Array, places: Array, spreads: Array, slopes: Array, masses: Array) -> Arrays:
    return {
        "inverse_anchors": anchors,
        "inverse_places": places,
        "inverse_precisions": np.linalg.inv(spreads),
        "inverse_slopes": slopes,
        "inverse_priors": np.log(masses) - np.linalg.slogdet(spreads)[1] / 2,
    }
