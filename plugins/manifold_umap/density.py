"""A row's log radius is log(Σ μ_ij d_ij² / Σ μ_ij), over its links in the fuzzy graph of neighbours."""

import numpy as np

from manifold import Array, Dataset, Dissimilarity, Findings, Metric, Outcome, Problem, build, notice
from manifold_umap.fuzzy import Fuzzy

_LEAST_SQUARE = 1e-8  # for a row whose neighbours are all copies of it


class Density(Metric):
    """Each row's local radius in the data and in the map, and how well the two agree."""

    def score(self, outcome: Outcome) -> Findings:
        whole = outcome.whole
        given = log_radii(whole.replace(dissimilarity=whole.dissimilarity.reference()))
        # The place of a row without neighbours means nothing, and would widen the radii of those near it.
        known, drawn = np.isfinite(given), np.full(whole.count, np.nan)
        if count := int(known.sum()):
            places = np.array(outcome.coordinates[known, : whole.dimensions], np.float64)
            in_map = whole.replace(
                data=Dataset(places, origin="the map"),
                dissimilarity=build(Dissimilarity, "euclidean"),
                affinity=Fuzzy(neighbours=min(count, _fuzzy(whole).neighbours or count)),
            )
            drawn[known] = log_radii(in_map)
        scores = standardised(given), standardised(drawn)
        if not all(each.any() for each in scores):
            notice("All rows have the same radius in the data or in the map, so `density_correlation` is 0.")
        correlation = float(np.sum(scores[0] * scores[1]) / max(1, count))
        return Findings(
            {"density_correlation": correlation}, points={"data_radius": given, "map_radius": drawn}
        )


def log_radii(problem: Problem) -> Array:
    """NaN for a row without neighbours."""
    fuzzy = _fuzzy(problem)

    def compute() -> Array:
        found = problem.distances.neighbours(fuzzy.neighbour_count(problem.count))
        links, squares = fuzzy.joined(found), found.graph(np.square(found.distances, dtype=np.float64))
        with np.errstate(invalid="ignore"):
            means = links.multiply(squares.maximum(squares.T)).sum(axis=1) / links.sum(axis=1)
        # A fixed floor would drown data that is measured in small units.
        usual = np.nansum(means) / problem.count or 1.0
        return np.log(means + _LEAST_SQUARE * min(1.0, 100 * usual))

    return problem.shared(("log radii", problem.dissimilarity, fuzzy), compute)


def standardised(radii: Array) -> Array:
    """With mean 0 and variance 1 among the known ones. The others are 0, as are all if only rounding parts them."""
    known = radii[np.isfinite(radii)]
    if len(known) < 2 or known.std() < 1e-6:
        return np.zeros(len(radii))
    return np.nan_to_num((radii - known.mean()) / known.std())


def _fuzzy(problem: Problem) -> Fuzzy:
    """The run's own fuzzy graph, without what labels do to it, or else the usual one."""
    own = problem.affinity
    keys = {key: getattr(own, key) for key in Fuzzy.model_fields} if isinstance(own, Fuzzy) else {}
    return Fuzzy(**keys).resolve(problem)
