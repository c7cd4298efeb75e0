"""The inputs of the t-SNE benchmarks."""

import numpy as np

import manifold


def mnist50():
    """All 70,000 MNIST images on their first 50 principal components."""
    images = np.asarray(manifold.build(manifold.Source, "mnist").load().values, dtype=np.float64)
    images = (images - images.mean(axis=0)) / images.max()
    return images @ np.linalg.eigh(images.T @ images)[1][:, :-51:-1]


def letter():
    return np.asarray(manifold.build(manifold.Source, "letter").load().values, dtype=np.float64)


def generated(count):
    """Twenty overlapping clusters in 50 dimensions, each on 10 axes of its own, with noise on all 50."""
    shapes, rng = np.random.default_rng(0), np.random.default_rng(1)
    points = rng.normal(scale=0.1, size=(count, 50))
    homes = rng.integers(20, size=count)
    for home in range(20):
        axes = shapes.normal(size=(10, 50)) / np.sqrt(10)
        rows = np.flatnonzero(homes == home)
        points[rows] += shapes.normal(size=50) + rng.normal(size=(len(rows), 10)) @ axes
    return points
