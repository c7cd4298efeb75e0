"""One trial of the battery: a preset at its defaults on a sample, and its reference on the same rows."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import manifold
from manifold.registry import installed
from tests.quality import references
from tests.quality.margins import margin_of
from tests.quality.samples import sample

PRESETS = installed().names("preset")


def neighbour_count(count):
    return min(10, max(2, count // 5))


def neighbours_kept(distances, points):
    """The share of each point's k nearest in the map that are among its k nearest in the data.

    A row that ties with the k-th in the data counts as one of them. Points that coincide in the map, to within
    what a picture could show at any zoom, are taken in random order, so neither the order of the rows nor
    rounding can earn anything. A point in a component of k or fewer is judged on that many.
    """
    count, k = len(points), neighbour_count(len(points))
    blur = 1e-7 * (np.ptp(points, axis=0).max() or 1)
    points = points + blur * np.random.default_rng(0).normal(size=points.shape)
    apart = np.diag(np.full(count, np.inf))
    given, nearest = distances + apart, np.argsort(cdist(points, points) + apart, axis=1)[:, :k]
    true = np.sort(given, axis=1)[:, :k]
    reach = np.max(true, axis=1, where=np.isfinite(true), initial=0, keepdims=True)
    kept = np.take_along_axis(given, nearest, axis=1) <= reach * (1 + 1e-9)
    return float(kept[np.isfinite(true)].mean())


@dataclass(frozen=True)
class Verdict:
    kept: float
    reference: float
    allowed: float
    """How far `kept` may fall below `reference`."""

    @property
    def passed(self):
        return self.kept >= self.reference - self.allowed

    def __str__(self):
        return f"keeps {self.kept:.3f} against {self.reference:.3f}, and may be {self.allowed:.3f} below"


@lru_cache(32)
def measured(name, count, seed):
    data = sample(name, count, seed)
    return data, shortest_path(data.values) if data.is_graph else cdist(data.values, data.values)


@cache
def reference_score(reference, name, count, seed):
    data, distances = measured(name, count, seed)
    with threadpool_limits(1):
        return neighbours_kept(distances, references.drawn(reference, data, distances))


def map_of(preset, data, seed):
    """The space-like axes. A preset that needs labels is told on which side of the first principal axis a row is."""
    spec = {"data": data, "method": preset, "seed": seed, "metrics": []}
    try:
        return manifold.run(spec, threads=1).embedding[:, :2]
    except manifold.SpecError as refusal:
        if "needs labels" not in str(refusal) or data.is_graph:
            raise
    axis = references.linear(data, None)[:, 0]
    return map_of(preset, replace(data, labels=(axis > np.median(axis)).astype(int)), seed)


def trial(preset, name, count, seed=0):
    """None if the preset says that it is not for such data: a graph where it needs features, or too many rows."""
    data, distances = measured(name, count, seed)
    try:
        points = map_of(preset, data, seed)
    except manifold.ManifoldError as refusal:
        if data.is_graph and re.search("needs (a table of features|labels)", str(refusal)):
            return None
        if count > 1_000 and "train: " in str(refusal):
            return None
        raise
    # Two standard errors of a share of count × k neighbours: what luck alone does to a small map.
    luck = 1 / np.sqrt(count * neighbour_count(count))
    reference = reference_score(references.reference_of(preset), name, count, seed)
    return Verdict(
        neighbours_kept(distances, points), reference, luck + margin_of(preset, name, count, reference)
    )
