"""Maps that solve an eigenproblem: Brand's kernel eigenmaps, and the classical methods beside them."""

from typing import Any

import manifold

_COMPONENTS = {
    "dissimilarity": {"geodesic": "geodesic:Geodesic"},
    "affinity": {"inverse_distance": "laplacian:InverseDistance"},
    "objective": {
        "laplacian": "laplacian:Laplacian",
        "strain": "strain:Strain",
        "reconstruction": "reconstruction:Reconstruction",
        "unfolding": "unfolding:Unfolding",
    },
    "optimizer": {"eigen": "eigen:Eigen"},
    "metric": {"eigenvalues": "eigenvalues:Eigenvalues"},
    "mapping": {"affine_mixture": "mixture:AffineMixture", "linear": "projective:Linear"},
}


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    for slot, components in _COMPONENTS.items():
        for name, target in components.items():
            registry.add(slot, name, f"manifold_spectral.{target}")

    def preset(name: str, summary: str, **keys: Any) -> None:
        # The solver needs no start, so the cheapest one serves.
        registry.preset(name, summary, **{"init": "random", "optimizer": "eigen"} | keys)

    laplacian = {"affinity": "inverse_distance", "objective": "laplacian"}
    preset(
        "laplacian_eigenmap",
        "Laplacian eigenmap: the smoothest coordinates on the neighbour graph.",
        **laplacian,
    )
    preset(
        "kernel_eigenmap",
        "A Laplacian eigenmap as a smooth function, with an inverse.",
        mapping="affine_mixture",
        optimizer={"name": "eigen", "in_basis": True},
        **laplacian,
    )
    preset(
        "lpp",
        "Locality preserving projection: the linear view that best keeps neighbours together.",
        mapping="linear",
        optimizer={"name": "eigen", "form": "affine"},
        **laplacian,
    )
    preset(
        "classical_mds",
        "Classical scaling of all dissimilarities; PCA if they are Euclidean.",
        objective="strain",
        metrics=["quality", "eigenvalues"],
    )
    preset(
        "isomap",
        "Isomap: classical scaling of distances along the manifold.",
        dissimilarity="geodesic",
        objective={"name": "strain", "geodesic": True},
    )
    preset(
        "lle",
        "Locally linear embedding: keeps how each point lies among its neighbours.",
        objective="reconstruction",
    )
    preset(
        "mvu",
        "Maximum variance unfolding: stretches the neighbour graph flat. For few rows.",
        objective="unfolding",
    )
