"""embedding.png, and the figures that the parts offer."""

from pathlib import Path

import numpy as np

from manifold.result import Result


def draw_pictures(result: Result, folder: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 8), layout="constrained")
    points, labels = result.embedding, result.data.labels
    colours = None if labels is None else np.unique(labels, return_inverse=True)[1]
    figure.subplots().scatter(points[:, 0], points[:, min(1, points.shape[1] - 1)], s=4, c=colours)
    figure.savefig(folder / "embedding.png", dpi=150)
    for name, draw in result.findings.figures.items():
        figure = Figure(layout="constrained")
        draw(figure)
        figure.savefig(folder / f"{name}.png", dpi=150)
