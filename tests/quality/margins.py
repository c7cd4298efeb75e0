"""How far below its reference a preset may fall, beyond luck. Every margin above the usual one has its reason."""

from dataclasses import dataclass

USUAL = 0.03


@dataclass(frozen=True)
class Margin:
    presets: str
    data: str
    size: float
    reason: str
    rows: range = range(10**9)


MARGINS = [
    Margin(
        "sammon elastic_mds dictionary_mds", "stars", 0.12,
        "A hub's leaves are 2 apart, so stress spreads them until neighbouring stars touch. Classical scaling puts "
        "them all on one spot, which ties let pass as perfect.",
    ),
    Margin(
        "elastic_mds dictionary_mds", "tree", 0.08,
        "A large tree outgrows the plane. Distances in proportion make its branches cross, where classical scaling "
        "folds each to a line.",
        range(1_000, 10**9),
    ),
    Margin(
        "mvu", "tree", 0.2,
        "A tree's edges hinge freely, so it unfolds into as many dimensions as it has branches, and two show few.",
    ),
    Margin(
        "mvu", "skewed islands", 0.1,
        "The largest variance comes of swinging outliers and far groups apart, and the axes go to those.",
    ),
    Margin(
        "lle", "stars", 0.55,
        "A hub with more than k leaves has no neighbour outside its star, which then moves at no cost. The run "
        "warns of it. scikit-learn's LLE takes no graph.",
        range(200, 10**9),
    ),
    Margin(
        "lpp", "islands", 0.5,
        "The linear view with the shortest edges looks along the patches, and makes a line or a spot of each.",
    ),
    Margin(
        "lpp", "curve", 0.2,
        "The smoothest linear view of a dense curve is the circle of its lowest frequency, on which noise is wider "
        "than the gap between neighbours.",
        range(1_000, 10**9),
    ),
    Margin(
        "lpp kernel_eigenmap diffusion_map phate", "islands", 0.15,
        "These know the data by its neighbour graph alone, which on few rows is a third of all pairs and cannot "
        "tell near from nearer. PCA of such low-dimensional data is almost exact.",
        range(50),
    ),
    Margin(
        "lpp kernel_eigenmap diffusion_map phate", "skewed", 0.18,
        "A neighbour graph evens out the scales, so an outlier is drawn in among rows that are not its nearest. The "
        "data is nearly flat, which suits PCA.",
    ),
    Margin(
        "phate", "curve", 0.4,
        "Five neighbours do not bridge the gaps of a dense random curve, so the walk breaks into many pieces, and "
        "the run warns of it. At 2,000 rows the phate package keeps 0.39, and we 0.37.",
        range(1_000, 10**9),
    ),
    Margin(
        "phate", "islands", 0.15,
        "No walk crosses between islands, so each is drawn flat against the others. The phate package keeps fewer.",
        range(200, 10**9),
    ),
    Margin(
        "pacmap", "skewed", 0.08,
        "Its near pairs are chosen by distances that even out the scales. On 64 rows the pacmap package keeps the "
        "same 0.659.",
        range(200),
    ),
    Margin(
        "pacmap", "skewed islands", 0.15,
        "Its near and far pairs cover most of a small table, and cannot tell near from nearer. On 30 rows the "
        "pacmap package keeps 0.68 and 0.77, and we 0.67 and 0.76.",
        range(50),
    ),
    Margin(
        "densmap", "stars", 0.1,
        "Classical scaling puts a hub's leaves on one spot, which ties let pass as perfect. Given the path lengths, "
        "umap-learn's densMAP keeps 0.38.",
        range(1_000, 10**9),
    ),
    Margin(
        "tsne", "tree pieces", 0.05,
        "On a graph only linked nodes attract, where the reference is given the path lengths that this score counts. "
        "With `affinity: perplexity` we are within 0.015 of it.",
        range(200, 10**9),
    ),
    Margin(
        "lle", "answers", 0.08,
        "Which of many tied neighbours a patch takes decides the map: either version moves by 0.05 with the draw.",
    ),
    Margin(
        "lle", "tree", 0.1,
        "Path lengths tie as well, and a patch of a tree is not flat. scikit-learn's LLE takes no graph.",
        range(100),
    ),
    Margin(
        "nmds", "islands", 0.15,
        "Once every gap outranks every distance within an island, lower stress comes of shrinking the islands. "
        "scikit-learn stops before it gets there.",
        range(200, 10**9),
    ),
    Margin(
        "fisher_kernel_tsne", "text counts answers skewed curve islands", 0.1,
        "It is meant to part neighbours of unlike class, and on few rows most have one.",
        range(50),
    ),
]  # fmt: skip


def margin_of(preset, name, count, reference):
    """Where the reference itself keeps little, the usual margin would pass any map, so half must be kept."""
    own = [
        margin.size
        for margin in MARGINS
        if preset in margin.presets.split() and name in margin.data.split() and count in margin.rows
    ]
    return max(own, default=min(USUAL, reference / 2))
