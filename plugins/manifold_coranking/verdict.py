"""The trust line: what a reader may conclude about neighbours, about groups, and about large distances."""

import numpy as np

from manifold import Array, Findings
from manifold_coranking.noise import Contrast

_FEWEST_ROWS = 12


def verdict(scores: Findings, contrast: Contrast | None, ranks: Array, known: Array, rivals: Array) -> str:
    """`ranks` are those of each query's map neighbours."""
    k, quality, count = ranks.shape[1], scores.numbers["quality"], rivals.max() + 1
    nearest = "nearest neighbour" if k == 1 else f"{k} nearest neighbours"
    kept = f"The map keeps {quality:.0%} of each point's {nearest}"
    if count < max(_FEWEST_ROWS, 2 * k):
        return f"{kept}. There are too few rows to say more."
    informed = known >= np.maximum(k, rivals / 2)
    if informed.mean() < 0.5:
        return f"{kept}. Too few dissimilarities are known to say more."
    # The excess is 0 if the neighbours in the map are the true ones, and about 0.5 if they are random.
    excess = np.mean(np.maximum(ranks[informed] - k, 0) / np.maximum(rivals[informed, None] - k, 1))
    # Noise of another shape, or another draw of it, scores a little more or less.
    margin = 0.04 + 0.3 / np.sqrt(count)
    above = contrast is not None and contrast.score > contrast.noise + margin + 2 * contrast.error
    if contrast is not None:
        kept += _beside_noise(contrast, above)
    words = [
        f"{kept}.",
        _on_neighbours(excess, above),
        "Noise forms clumps too, so believe only those that the metric `groups` confirms.",
        _on_distances(scores.numbers.get("distance_order", 0.0)),
    ]
    return " ".join(words)


def _beside_noise(contrast: Contrast, above: bool) -> str:
    edges = f", and {contrast.score:.0%} of a node's edges short" if contrast.of_edges else ""
    noise, where = f"{max(contrast.noise, 0.01):.0%}", "a random graph" if contrast.of_edges else "noise"
    if above:
        return f"{edges}, well above the {noise} that t-SNE keeps in {where} of this size"
    return f"{edges}. That is no sign of structure: t-SNE keeps {noise} in {where} of this size"


def _on_neighbours(excess: float, above_noise: bool) -> str:
    if excess < 0.03:
        return "Points that lie together are nearly always alike."
    if excess < 0.1:
        return "Points that lie together are mostly alike."
    return f"{'Still, some' if above_noise else 'Many'} points that lie together are not alike."


def _on_distances(order: float) -> str:
    if order >= 0.9:
        return "Large distances are in the right order."
    if order >= 0.6:
        return "Large distances are only a rough guide."
    return "Large distances, such as the gaps between groups, mean little."
