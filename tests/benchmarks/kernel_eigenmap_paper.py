"""Brand's experiments: the swiss roll of specs/kernel_eigenmap_swissroll.yaml, and the random graphs of figure 1.

Name some of: swissroll, inverse, graphs, classical.
"""

import sys
import warnings

import numpy as np
import yaml
from scipy import sparse

import manifold
from manifold_spectral.quadratic import QuadraticLoss
from manifold_spectral.transformational import projected, solve_in_basis
from tests.benchmarks.measuring import DOCS, print_table

SEEDS = range(5)
SPEC = yaml.safe_load((DOCS.parent / "specs/kernel_eigenmap_swissroll.yaml").read_text()) | {"metrics": []}
FORMS = ["raw", "affine", "reweighted", "stochastic"]
VARIANTS = {
    **{form: {"optimizer": {"form": form}} for form in FORMS},
    "reweighted, W + I": {"objective": {"self_weight": 1}},
    "reweighted, random centres": {"mapping": SPEC["mapping"] | {"centres": "random"}},
    "LPP, raw": {"method": "lpp", "mapping": {}, "optimizer": {"form": "raw"}},
    "LPP, affine": {"method": "lpp", "mapping": {}, "optimizer": {"form": "affine"}},
}


def runs(**keys):
    """For each seed, a fit to the noisy grid and 2,000 random points of the same roll that it never saw."""
    for seed in SEEDS:
        data = SPEC["data"] | {"seed": seed}
        unseen = manifold.build(
            manifold.Source, data | {"rows": 2_000, "grid": False, "seed": 100 + seed}
        ).load()
        yield manifold.run(SPEC | {"data": data, "seed": seed} | keys), unseen


def correlation(result, unseen):
    """Of each true coordinate of the unseen points with the axis that follows it best."""
    placed = result.model.place(unseen.values).coordinates
    truth = unseen.extras["along"], unseen.extras["across"]
    return np.abs(np.corrcoef(truth, placed.T)[:2, 2:]).max(axis=1)


def mean_and_worst(correlations):
    return [f"{column.mean():.3f} ({column.min():.3f})" for column in np.array(correlations).T]


def swissroll():
    direct = [result for result, _ in runs(method="laplacian_eigenmap", mapping=None, optimizer={})]
    rows = []
    for name, keys in VARIANTS.items():
        excess, correlations = [], []
        for (result, unseen), best in zip(runs(**keys), direct, strict=True):
            excess.append(best.outcome.loss.measure(result.embedding) / best.metrics["objective"] - 1)
            correlations.append(correlation(result, unseen))
        rows.append([name, f"{np.mean(excess):.1%} ({max(excess):.1%})", *mean_and_worst(correlations)])
    print_table(["form", "excess distortion", "correlation, along", "correlation, across"], rows)


def classical():
    objectives = {
        "Isomap": {"name": "strain", "geodesic": True},
        "LLE": "reconstruction",
        "MVU": "unfolding",
        "classical MDS": "strain",
    }
    rows = [
        [name, *mean_and_worst([correlation(*run) for run in runs(objective=objective)])]
        for name, objective in objectives.items()
    ]
    print_table(["kernel form of", "correlation, along", "correlation, across"], rows)


def inverse():
    rows = []
    for kind in ("regression", "pseudo_inverse"):
        errors, radius = [], 0.0
        for result, unseen in runs(mapping=SPEC["mapping"] | {"inverse": kind}):
            back = result.model.inverse_transform(result.model.place(unseen.values).coordinates)
            errors.extend(np.linalg.norm(back - unseen.values, axis=1))
            radius = np.sqrt(unseen.values.var(axis=0).sum())
        rms = np.sqrt(np.mean(np.square(errors)))
        quantiles = (f"{error:.2f}" for error in np.quantile(errors, [0.5, 0.95]))
        rows.append([f"`{kind}`", *quantiles, f"{rms:.2f}", f"{rms / radius:.1%}"])
    print_table(["inverse", "median", "95th percentile", "RMS", "RMS / the roll's RMS radius"], rows)


def graphs(trials=2_000):
    rng, excess = np.random.default_rng(0), []
    for _ in range(trials):
        weights = np.triu(rng.random((50, 50)), 1)
        weights += weights.T
        basis, degrees = rng.random((50, 4)), weights.sum(axis=1)
        form = manifold.QuadraticForm(sparse.csr_array(np.diag(degrees) - weights), degrees)
        least = np.linalg.eigvalsh(form.matrix.toarray() / np.sqrt(np.outer(degrees, degrees)))[1:3].sum()
        try:
            maps = [projected(solve_in_basis(form, basis, 2, name, 1e-6), basis) for name in FORMS]
        except manifold.DataError:  # the divisor changes sign
            continue
        excess.append([QuadraticLoss(form).measure(found) / least - 1 for found in maps])
    means = (f"{mean:.2%}" for mean in np.mean(excess, axis=0))
    print_table(["trials", *FORMS], [[f"{len(excess):,}", *means]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    parts = {"swissroll": swissroll, "inverse": inverse, "graphs": graphs, "classical": classical}
    for part in sys.argv[1:] or parts:
        parts[part]()
