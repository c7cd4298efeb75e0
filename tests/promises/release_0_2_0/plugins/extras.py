# extras.py
import numpy as np
from scipy.spatial.distance import cdist

import manifold


class RangeScaled(manifold.Dissimilarity):
    """City-block distance, with each column divided by its range."""

    def fit(self, data):
        ranges = np.ptp(data.values, axis=0)
        return {"ranges": np.where(ranges > 0, ranges, 1)}

    def between(self, fitted, rows, others):
        return cdist(rows / fitted["ranges"], others / fitted["ranges"], "cityblock")


class Radius(manifold.Metric):
    """Each point's distance from the centre of the map."""

    def score(self, outcome):
        radii = np.linalg.norm(outcome.coordinates - outcome.coordinates.mean(axis=0), axis=1)
        return manifold.Findings(numbers={"mean_radius": radii.mean()}, points={"radius": radii})


@manifold.hookimpl
def manifold_register(registry):
    registry.add("dissimilarity", "range_scaled", RangeScaled)
    registry.add("metric", "radius", Radius)
