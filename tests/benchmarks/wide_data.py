"""Wide and sparse inputs, from the Debian package descriptions in $MANIFOLD_DATA/debian, and how maps are judged."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.neighbors import NearestNeighbors

import manifold

JUDGED = 5_000


def debian(name):
    return Path(os.environ["MANIFOLD_DATA"]) / "debian" / name


def packages():
    return pd.read_csv(debian("packages.tsv.gz"), sep="\t", keep_default_na=False)


def vectors(copies=1):
    """For each further copy: 0.8 × the vectors + 0.35 × a random permutation of them + noise of 0.01."""
    rows, rng = np.load(debian("vectors.npy")).astype(np.float32), np.random.default_rng(0)
    if copies == 1:
        return rows
    blends = (0.8 * rows + 0.35 * rng.permutation(rows) for _ in range(copies))
    return np.vstack([blend + 0.01 * rng.standard_normal(rows.shape, np.float32) for blend in blends])


def tfidf(copies=1):
    """Each further copy of a description gets the first three words of another."""
    texts, rng = packages()["description"].to_numpy(), np.random.default_rng(0)
    further = [zip(texts, rng.permutation(texts), strict=True) for _ in range(copies - 1)]
    blends = [" ".join([text, *other.split()[:3]]) for pairs in further for text, other in pairs]
    matrix = TfidfVectorizer(dtype=np.float32).fit_transform([*texts, *blends])
    return matrix[np.diff(matrix.indptr) > 0]


def mnist():
    data = manifold.build(manifold.Source, "mnist").load()
    return np.asarray(data.values, np.float32), data.labels


class Judge:
    """On a sample: the share of 10 neighbours that a map keeps, and how often their vote gives the class."""

    def __init__(self, rows, labels, metric):
        self.sample, self.classes = (
            np.random.default_rng(0).permutation(len(rows))[:JUDGED],
            pd.factorize(labels)[0],
        )
        search = NearestNeighbors(n_neighbors=11, metric=metric, algorithm="brute").fit(rows)
        self.true = self.others(search.kneighbors(rows[self.sample])[1])

    def others(self, found):
        return np.take_along_axis(found, np.argsort(found == self.sample[:, None], kind="stable")[:, :10], 1)

    def __call__(self, points):
        shown = self.others(KDTree(points).query(points[self.sample], 11)[1])
        votes = [np.bincount(classes).argmax() for classes in self.classes[shown]]
        return (self.true[:, :, None] == shown[:, None]).sum() / shown.size, np.mean(
            votes == self.classes[self.sample]
        )
