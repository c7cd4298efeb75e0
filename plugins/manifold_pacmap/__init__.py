"""PaCMAP (Wang, Huang, Rudin and Shaposhnik, 2021) as an affinity and an objective."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("affinity", "scaled_knn", "manifold_pacmap.near:ScaledNeighbours")
    registry.add("objective", "pacmap", "manifold_pacmap.objective:PairwiseControlled")
    registry.preset(
        "pacmap",
        "PaCMAP: lays out the large-scale arrangement first, and the neighbourhoods last.",
        affinity="scaled_knn",
        kernel="student",
        objective="pacmap",
        init={"scale": 0.01},
        optimizer={"name": "adam", "max_steps": 450},
    )
