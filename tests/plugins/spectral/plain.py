"""Principal coordinates analysis as dense formulas."""

import numpy as np


def centred(matrix):
    matrix = matrix - matrix.mean(axis=0)
    return -0.5 * (matrix - matrix.mean(axis=1, keepdims=True))


def corrected(distances, correction):
    """The dissimilarities, and the constant that went into them."""
    count = len(distances)
    if correction == "lingoes":
        constant = -np.linalg.eigvalsh(centred(distances**2))[0]
        return np.sqrt(distances**2 + 2 * constant * (1 - np.eye(count))), constant
    if correction == "cailliez":
        blocks = [
            [np.zeros((count, count)), 2 * centred(distances**2)],
            [-np.eye(count), -4 * centred(distances)],
        ]
        constant = np.linalg.eigvals(np.block(blocks)).real.max()
        return distances + constant * (1 - np.eye(count)), constant
    return distances, None


def pcoa(distances, correction=None):
    """Two axes, all eigenvalues, and the constant."""
    distances, constant = corrected(distances, correction)
    values, vectors = np.linalg.eigh(centred(distances**2))
    return vectors[:, :-3:-1] * np.sqrt(values[:-3:-1]), values[::-1], constant
