"""Maps made from a random walk between neighbours: diffusion maps and PHATE."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("affinity", "adaptive", "manifold_diffusion.adaptive:Adaptive")
    registry.add("dissimilarity", "potential", "manifold_diffusion.potential:Potential")
    registry.preset(
        "diffusion_map",
        "Diffusion map: the slowest modes of a random walk, whatever the density of the sample.",
        affinity="adaptive",
        objective={"name": "laplacian", "alpha": 1.0, "self_weight": 1.0, "time": 1},
        init="random",
        optimizer="eigen",
    )
    registry.preset(
        "phate",
        "PHATE: keeps trajectories and their branches, by MDS of where a random walk leads.",
        # Spelt out, so that a spec can change one key of the kernel and keep the others.
        dissimilarity={"name": "potential", "affinity": {"name": "adaptive", "decay": 40, "reach": 6}},
        objective="landmark_stress",
        init="classical",
        optimizer={"name": "lbfgs", "tolerance": 1e-5},
    )
