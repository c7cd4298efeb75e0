"""The map that each preset is held against: scikit-learn's version of its method, or else a linear one."""

import warnings

import numpy as np
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE, Isomap, LocallyLinearEmbedding, SpectralEmbedding, smacof


def completed(distances):
    """No reference takes unknown path lengths, so they become twice the longest."""
    return np.where(np.isfinite(distances), distances, 2 * distances[np.isfinite(distances)].max())


def neighbours(usual, count):
    return min(usual, max(2, count // 3))


def linear(data, distances):
    """PCA, or for a graph the classical scaling of its path lengths."""
    if not data.is_graph:
        return PCA(2, random_state=0).fit_transform(data.values)
    centring = np.eye(len(data)) - 1 / len(data)
    values, vectors = np.linalg.eigh(-0.5 * centring @ completed(distances) ** 2 @ centring)
    return vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))


def tsne(data, distances):
    keys = {"perplexity": min(30, (len(data) - 1) / 3), "random_state": 0}
    if len(data) < 200:
        keys["method"] = "exact"  # which is quicker there
    if data.is_graph:
        return TSNE(metric="precomputed", init="random", **keys).fit_transform(completed(distances))
    return TSNE(**keys).fit_transform(data.values)


def mds(data, distances, metric=True):
    return smacof(completed(distances), metric=metric, init=linear(data, distances), n_init=1, eps=1e-6)[0]


def nmds(data, distances):
    return mds(data, distances, metric=False)


def isomap(data, distances):
    if data.is_graph:
        return linear(data, distances)
    return Isomap(n_neighbors=neighbours(10, len(data))).fit_transform(data.values)


def lle(data, distances):
    if data.is_graph:  # which scikit-learn's does not take
        return linear(data, distances)
    model = LocallyLinearEmbedding(n_neighbors=neighbours(12, len(data)), eigen_solver="dense")
    return model.fit_transform(data.values)


def eigenmap(data, distances):
    if data.is_graph:
        return SpectralEmbedding(affinity="precomputed", random_state=0).fit_transform(data.values)
    k = neighbours(12, len(data)) + 1  # it counts the point itself
    return SpectralEmbedding(n_neighbors=k, random_state=0).fit_transform(data.values)


OF_PRESET = {
    "tsne": tsne,
    "kernel_tsne": tsne,
    "mds": mds,
    "nmds": nmds,
    "isomap": isomap,
    "lle": lle,
    "laplacian_eigenmap": eigenmap,
}


def reference_of(preset):
    return OF_PRESET.get(preset, linear)


def drawn(reference, data, distances):
    with warnings.catch_warnings(action="ignore"):
        return reference(data, distances)
