"""The pictures of the co-ranking criteria."""

from typing import Any

import numpy as np

from manifold import Array, Arrays


def draw_curves(figure: Any, curves: Arrays, numbers: dict[str, float]) -> None:
    figure.set_size_inches(7, 4.2)
    axes = figure.subplots()
    sizes, kept = curves["coranking_k"], curves["q_nx"]
    chance = kept - curves["lcmc"]
    defined = chance < 1 - 1e-9
    axes.plot(sizes, kept, label="Q_NX: share of neighbours kept")
    axes.plot(sizes[defined], curves["r_nx"][defined], label="R_NX: the same, 0 for a random map")
    axes.plot(sizes, curves["lcmc"], linewidth=1, label="LCMC: Q_NX less chance")
    axes.plot(sizes, chance, ":", color="grey", label="chance")
    axes.axvline(numbers["k_max"], color="grey", linewidth=0.6)
    title = ", ".join(
        f"{name} {number:{',' if name == 'k_max' else '.3f'}}" for name, number in numbers.items()
    )
    lowest = min(0.0, curves["r_nx"].min())
    axes.set(xscale="log", xlabel="neighbourhood size k", ylim=(lowest - 0.02, 1.02), title=title)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize="small")


def draw_matrix(figure: Any, matrix: Array, sizes: Array) -> None:
    """Each cell as a multiple of what a random map would put there, on logarithmic axes."""
    from matplotlib.colors import LogNorm

    # Cells of even width on the page: single ranks in the hundreds would hold too few pairs to show.
    ends = np.unique(np.searchsorted(sizes, np.geomspace(1, sizes[-1], 60).round()))
    starts = np.append(0, ends[:-1] + 1)
    cells = np.add.reduceat(np.add.reduceat(matrix, starts, axis=0), starts, axis=1)
    edges = np.append(0, sizes[ends]) + 0.5
    expected = np.outer(cells.sum(axis=1), np.diff(edges)) / sizes[-1]
    ratios = np.ma.masked_equal(cells, 0) / np.maximum(expected, 1e-300)
    figure.set_size_inches(6, 4.8)
    axes = figure.subplots()
    mesh = axes.pcolormesh(edges, edges, ratios, norm=LogNorm(0.1, max(10.0, ratios.max())), cmap="magma_r")
    axes.set(xscale="log", yscale="log", xlabel="rank in the map", ylabel="rank in the data", aspect="equal")
    axes.set_title("Co-ranking: false neighbours lie below the diagonal", fontsize="medium")
    axes.invert_yaxis()
    figure.colorbar(mesh, label="pairs, as a multiple of chance")
