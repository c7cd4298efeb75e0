"""Which groups of a map the input bears out, what sets each apart, and which rows are misplaced."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("metric", "groups", "manifold_groups.metric:Groups")
    registry.default("embed", metrics=["groups"])
