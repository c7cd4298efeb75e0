"""Sun, Wang, Kalousis and Marchand-Maillet: Space-Time Local Embeddings."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("kernel", "spacetime", "manifold_spacetime.kernel:SpaceTime")
    registry.add("init", "pseudo_euclidean", "manifold_spacetime.pseudo_euclidean:PseudoEuclidean")
    registry.preset(
        "snest",
        "Space-time SNE: t-SNE with a time axis, on which hubs stand out.",
        kernel={"name": "spacetime", "time_dimensions": 1},
        objective="kl",
    )
    registry.default("evaluate", kernel="spacetime")
