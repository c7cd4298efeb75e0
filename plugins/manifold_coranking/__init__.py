"""How faithful a map is: the co-ranking framework of Lee and Verleysen, and class accuracy."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("metric", "quality", "manifold_coranking.quality:Quality")
    registry.add("metric", "coranking", "manifold_coranking.coranking:Coranking")
    registry.add("metric", "trustworthiness", "manifold_coranking.trustworthiness:Trustworthiness")
    registry.add("metric", "knn_accuracy", "manifold_coranking.accuracy:NeighbourAccuracy")

    for kind in ("features", "distances", "similarities", "edges"):
        registry.default(kind, metrics=["quality"])
    registry.default("evaluate", metrics=["quality", "trustworthiness", "coranking", "knn_accuracy"])
