"""The elastic embedding, the pressure on each point, and ways out of local minima."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("objective", "ee", "manifold_pressure.elastic:ElasticEmbedding")
    registry.add("metric", "pressure", "manifold_pressure.metric:Pressure")
    registry.add("optimizer", "pressure_points", "manifold_pressure.pressure_points:PressurePoints")
    registry.add("optimizer", "homotopy", "manifold_pressure.homotopy:Homotopy")
    registry.preset(
        "ee",
        "The elastic embedding: SNE's forces with a repulsion of fixed strength.",
        kernel="gaussian",
        objective="ee",
        optimizer="lbfgs",
    )
