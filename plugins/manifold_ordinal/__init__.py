"""Non-metric MDS, which keeps only the order of the dissimilarities."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("objective", "ordinal", "manifold_ordinal.objective:Ordinal")
    registry.add("metric", "nonmetric", "manifold_ordinal.metric:Nonmetric")
    registry.preset(
        "nmds",
        "Non-metric MDS: keeps the order of the dissimilarities, and says whether restarts agree.",
        objective="ordinal",
        init={"name": "classical", "jitter": 1.0},
        optimizer={"name": "lbfgs", "max_steps": 200, "tolerance": 1e-5},
        restarts=10,
        metrics=["quality", "nonmetric"],
    )
