"""Whole fits beside umap-learn, pacmap and manifolds-rs, each at its defaults, unseeded, and after a warm-up.

Name some of `debian mnist mnist5 pixels agreement` to run only those. With `--picture`, the 2-D maps are drawn.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import manifold
from tests.benchmarks import wide_data
from tests.benchmarks.measuring import DOCS, in_new_process, print_table, timed
from tests.benchmarks.tsne_data import mnist50


def fit(library, rows, metric, dimensions):
    if library == "manifold.UMAP":
        return manifold.UMAP(n_components=dimensions, metric=metric).fit_transform(rows)
    if library == "manifold.TSNE":
        return manifold.TSNE(dimensions, metric=metric).fit_transform(rows)
    if library == "umap-learn":
        import umap

        return umap.UMAP(n_components=dimensions, metric=metric).fit_transform(rows)
    if library == "pacmap":
        import pacmap

        return pacmap.PaCMAP(dimensions, distance=metric.replace("cosine", "angular")).fit_transform(rows)
    import manifolds_rs

    return manifolds_rs.UMAP(n_components=dimensions, metric=metric).fit_transform(rows)


def timed_fit(library, path, metric, dimensions):
    warnings.simplefilter("ignore")
    rows = np.load(path)
    fit(
        library,
        rows[: 4_200 if library == "umap-learn" else 12_000 if "manifold." in library else 500],
        metric,
        dimensions,
    )
    return timed(fit, library, rows, metric, dimensions)


def race(title, rows, labels, metric, dimensions, libraries):
    judge, table, maps = wide_data.Judge(rows, labels, metric), [], {}
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch) / "rows.npy", rows)
        for library in libraries:
            (maps[library], seconds), peak = in_new_process(timed_fit, library, path, metric, dimensions)
            table.append([library, seconds, peak, *judge(maps[library])])
    print_table(
        [title, "seconds", "× the first", "peak GB", "recall", "accuracy"],
        [
            [name, f"{s:.1f}", f"{s / table[0][1]:.1f}", f"{gb:.2f}", f"{r:.3f}", f"{a:.3f}"]
            for name, s, gb, r, a in table
        ],
    )
    return [
        (f"{name}: {title}", maps[name], judge.classes)
        for name in ("manifold.UMAP", "umap-learn")
        if dimensions == 2 and name in maps
    ]


def agreement():
    """The largest differences from umap-learn's graph, given the same exact neighbours, and from its a and b."""
    from sklearn.neighbors import NearestNeighbors
    from umap.umap_ import find_ab_params, fuzzy_simplicial_set

    rows = wide_data.vectors()[:5_000]
    distances, indices = NearestNeighbors(n_neighbors=15, metric="cosine").fit(rows).kneighbors(rows)
    table = []
    for mix, connectivity, min_dist, spread in [(1, 1, 0.1, 1), (0.3, 2, 0, 1), (1, 1.5, 0.5, 2)]:
        options = {"set_op_mix_ratio": mix, "local_connectivity": connectivity}
        theirs = fuzzy_simplicial_set(
            rows, 15, None, "cosine", knn_indices=indices, knn_dists=distances, **options
        )[0]
        ours = manifold.UMAP(
            n_epochs=1, min_dist=min_dist, spread=spread, precomputed_knn=(indices, distances), **options
        ).fit(rows)
        gaps = (
            abs(ours.graph_ - theirs).max(),
            np.abs(np.subtract(find_ab_params(spread, min_dist), [ours._a, ours._b])).max(),
        )
        table.append([mix, connectivity, min_dist, spread, *(f"{gap:.0e}" for gap in gaps)])
    print_table(["mix", "connectivity", "min_dist", "spread", "graph", "a and b"], table)


def draw(panels):
    from matplotlib.figure import Figure

    figure = Figure((9, 4.6 * len(panels) // 2), layout="constrained")
    for axes, (title, points, classes) in zip(figure.subplots(len(panels) // 2, 2).flat, panels, strict=True):
        axes.scatter(*points.T, 0.4, classes % 20, cmap="tab20", linewidths=0, rasterized=True)
        axes.set(title=title, xticks=[], yticks=[], aspect="equal", adjustable="datalim")
    figure.savefig(DOCS / "images/umap.png", dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    wanted = {word for word in sys.argv[1:] if word != "--picture"} or {
        "debian",
        "mnist",
        "mnist5",
        "pixels",
        "agreement",
    }
    everyone, panels = ["manifold.UMAP", "umap-learn", "pacmap", "manifolds-rs"], []
    if "debian" in wanted:
        sections = wide_data.packages()["section"]
        panels += race(
            "Debian, 30,000 × 384",
            wide_data.vectors(),
            sections,
            "cosine",
            2,
            [everyone[0], "manifold.TSNE", *everyone[1:]],
        )
    for name, dimensions in (("mnist", 2), ("mnist5", 5)):
        if name in wanted:
            title = f"MNIST, 70,000 × 50, {dimensions}-D"
            panels += race(
                title, mnist50().astype(np.float32), wide_data.mnist()[1], "euclidean", dimensions, everyone
            )
    if "pixels" in wanted:
        race("MNIST, 70,000 × 784", *wide_data.mnist(), "euclidean", 2, ["manifold.TSNE", "umap-learn"])
    if "agreement" in wanted:
        agreement()
    if "--picture" in sys.argv:
        draw(panels)
