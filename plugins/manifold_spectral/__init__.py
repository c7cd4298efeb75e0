"""Maps that solve an eigenproblem: Brand's kernel eigenmaps, and the classical methods beside them."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("dissimilarity", "geodesic", "manifold_spectral.geodesic:Geodesic")
