"""UMAP (McInnes, Healy and Melville, 2018) as an affinity, a kernel and an objective."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("affinity", "fuzzy", "manifold_umap.fuzzy:Fuzzy")
    registry.add("affinity", "supervised_fuzzy", "manifold_umap.supervised:SupervisedFuzzy")
    registry.add("kernel", "umap", "manifold_umap.kernel:MinimumDistance")
    registry.add("objective", "umap", "manifold_umap.objective:CrossEntropy")
    registry.add("objective", "densmap", "manifold_umap.densmap:DensityPreserving")
    registry.add("metric", "density", "manifold_umap.density:Density")
    registry.preset(
        "umap",
        "UMAP: compact clusters with clear gaps, in any number of dimensions.",
        affinity="fuzzy",
        kernel="umap",
        objective="umap",
        init={"name": "spectral", "scale": 3.0, "radius": 3.0},
        optimizer={"name": "adam", "momentum": 0.5},
    )
    registry.preset(
        "densmap",
        "densMAP: UMAP in which a group's size shows how widely its rows are spread.",
        affinity="fuzzy",
        kernel="umap",
        objective="densmap",
        init={"name": "spectral", "scale": 3.0, "radius": 3.0},
        optimizer={"name": "adam", "momentum": 0.5},
    )
