"""phate, diffusion_map, nmds and classical_mds beside their references, in one process and on the same rows.

    python -m tests.benchmarks.other_methods [METHOD ...] [--rows N]

Times are whole fits after a warm-up, distances included. It needs the packages phate and scanpy, and $MANIFOLD_DATA.
"""

import argparse
import sys
import warnings

import numpy as np
from scipy.spatial.distance import cdist, pdist
from sklearn.decomposition import PCA
from sklearn.isotonic import isotonic_regression
from sklearn.manifold import MDS

import manifold
from tests.benchmarks.measuring import print_table, timed
from tests.plugins.spectral.plain import pcoa
from tests.quality.judge import neighbours_kept
from tests.quality.samples import sample

TOLERANCE = 0.02


def mnist(count):
    images = manifold.build(manifold.Source, "mnist").load().values[:count]
    return PCA(50, random_state=0).fit_transform(images / 255)


def text(count):
    return sample("text", count).values


def counts(count):
    return sample("counts", count).values


def phate(values):
    from phate import PHATE

    return PHATE(random_state=0, n_jobs=-1, verbose=0).fit_transform(values)


def scanpy(values):
    import anndata
    import scanpy

    cells = anndata.AnnData(values)
    scanpy.pp.neighbors(cells, use_rep="X")
    scanpy.tl.diffmap(cells, n_comps=3)
    return cells.obsm["X_diffmap"][:, 1:]


def scikit_learn(values):
    return MDS(metric_mds=False, init="classical_mds", n_init=1, random_state=0).fit_transform(values)


def dense(values):
    return pcoa(cdist(values, values, "cityblock"))[0]


def dense_cailliez(values):
    return pcoa(cdist(values, values, "cityblock"), "cailliez")[0]


PCOA = {"method": "classical_mds", "dissimilarity": "cityblock", "metrics": ["eigenvalues"]}
# For each method: our spec, its reference, the data, and the rows.
CASES = {
    "phate": [({"method": "phate"}, phate, data, rows) for data, rows in ((mnist, 5_000), (text, 1_500))],
    "diffusion_map": [({"method": "diffusion_map"}, scanpy, data, 4_000) for data in (mnist, text)],
    "nmds": [
        ({"method": "nmds", "metrics": ["nonmetric"]}, scikit_learn, data, 400) for data in (mnist, counts)
    ],
    "classical_mds": [(PCOA, dense, data, 2_000) for data in (mnist, counts)]
    + [
        (PCOA | {"objective": {"correction": "cailliez"}}, dense_cailliez, data, 600)
        for data in (mnist, counts)
    ],
}


def stress(values, points):
    distances = pdist(points)
    ordered = distances[np.lexsort((distances, pdist(values)))]
    return np.linalg.norm(ordered - isotonic_regression(ordered)) / np.linalg.norm(ordered)


def compared(spec, reference, values):
    """The cells of a row, and whether we are as good and as quick."""

    def ours(rows):
        return manifold.run({"data": rows, "metrics": []} | spec).embedding

    for fit in (ours, reference):
        fit(values[: len(values) // 10])
    (mine, my_seconds), (theirs, their_seconds) = timed(ours, values), timed(reference, values)
    distances = cdist(values, values)
    kept = [neighbours_kept(distances, points) for points in (mine, theirs)]
    stresses = [stress(values, points) for points in (mine, theirs)] if spec["method"] == "nmds" else [0, 0]
    cells = [
        "{:.3f} / {:.3f}".format(*kept),
        "{:.3f} / {:.3f}".format(*stresses) if any(stresses) else "",
        f"{my_seconds:.2f} / {their_seconds:.2f}",
    ]
    good = kept[0] >= kept[1] - TOLERANCE and stresses[0] <= stresses[1] + TOLERANCE
    return cells, good and my_seconds <= their_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(CASES))
    parser.add_argument("--rows", type=int)
    chosen, table = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for method in chosen.methods or CASES:
        for spec, reference, data, rows in CASES[method]:
            rows = chosen.rows or rows
            cells, held = compared(spec, reference, data(rows))
            table.append(
                [method, reference.__name__, data.__name__, rows, *cells, "yes" if held else "**no**"]
            )
    print_table(
        ["method", "reference", "data", "rows", "neighbours kept", "stress-1", "seconds", "holds"], table
    )
    sys.exit(any(row[-1] != "yes" for row in table))


if __name__ == "__main__":
    main()
