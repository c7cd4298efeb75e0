"""The methods at their defaults on the digits: the table and the picture of docs/choosing.md.

python -m tests.benchmarks.side_by_side
"""

import warnings

from matplotlib.figure import Figure
from sklearn.datasets import load_digits

import manifold
from tests.benchmarks.measuring import DOCS, print_table

METHODS = {
    "tsne": {},
    "tsne, lasting_exaggeration 4": {"method": "tsne", "objective": {"lasting_exaggeration": 4}},
    **{
        name: {"method": name}
        for name in ("umap", "pacmap", "densmap", "phate", "diffusion_map", "mds", "nmds")
    },
}
SCORES = {
    "quality": "Neighbours kept",
    "knn_accuracy": "1-NN accuracy",
    "distance_order": "Order of distances",
    "density_correlation": "Density correlation",
}


def main():
    warnings.simplefilter("ignore", manifold.Notice)
    figure, table, digits = Figure(figsize=(9, 9.4), layout="constrained"), [], load_digits().target
    for axes, (title, keys) in zip(figure.subplots(3, 3).flat, METHODS.items(), strict=True):
        spec = {"data": {"name": "digits"}, "metrics": ["quality", "knn_accuracy", "density"]} | keys
        result = manifold.run(spec)
        table.append([f"`{title}`", *(f"{result.metrics[name]:.2f}" for name in SCORES)])
        dots = axes.scatter(
            *result.embedding.T, s=4, c=digits, cmap="tab10", vmin=-0.5, vmax=9.5, linewidths=0
        )
        axes.set(title=title, xticks=[], yticks=[])
        axes.set_aspect("equal", "datalim")
    figure.legend(*dots.legend_elements(), loc="outside lower center", ncols=10, frameon=False)
    figure.savefig(DOCS / "images/side-by-side.png", dpi=100)
    print_table(["Method", *SCORES.values()], table)


if __name__ == "__main__":
    main()
