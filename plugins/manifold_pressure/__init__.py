"""The elastic embedding, the pressure on each point, and ways out of local minima."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("objective", "ee", "manifold_pressure.elastic:ElasticEmbedding")
    registry.preset(
        "ee",
        "The elastic embedding: SNE's forces with a repulsion of fixed strength.",
        kernel="gaussian",
        objective="ee",
        optimizer="lbfgs",
    )
