"""The common parts: distances, affinities, kernels, objectives, starts and gradient optimisers."""

import manifold

_COMPONENTS = {
    "transform": {
        "standardize": "preprocessing:Standardize",
        "log": "preprocessing:Log",
        "one_hot": "preprocessing:OneHot",
        "impute": "preprocessing:Impute",
        "pca": "pca:PCA",
    },
    "dissimilarity": {
        "euclidean": "euclidean:Euclidean",
        "cosine": "euclidean:Cosine",
        "scipy": "scipy_metric:ScipyMetric",
        "precomputed": "given:Precomputed",
        "shortest_path": "given:ShortestPath",
    },
    "affinity": {
        "perplexity": "perplexity:Perplexity",
        "multiscale": "perplexity:Multiscale",
        "uniform_knn": "affinities:UniformNeighbours",
        "association": "affinities:Association",
        "uniform_edges": "affinities:UniformEdges",
    },
    "kernel": {"gaussian": "kernels:Gaussian", "student": "kernels:Student"},
    "objective": {"kl": "kl:KL", "stress": "stress:Stress"},
    "init": {
        "random": "starts:Random",
        "pca": "starts:PrincipalAxes",
        "spectral": "starts:Spectral",
        "file": "given_start:FromFile",
        "array": "given_start:FromArray",
    },
    "optimizer": {
        "delta_bar_delta": "delta_bar_delta:DeltaBarDelta",
        "spectral_direction": "spectral_direction:SpectralDirection",
        "lbfgs": "lbfgs:LBFGS",
        "scg": "scg:ScaledConjugateGradients",
    },
    "metric": {"kl": "kl:Divergence"},
}


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    for slot, components in _COMPONENTS.items():
        for name, target in components.items():
            registry.add(slot, name, f"manifold_standard.{target}")

    registry.preset(
        "tsne", "t-SNE: a heavy-tailed kernel that keeps clusters apart.", kernel="student", objective="kl"
    )
    registry.preset(
        "sne", "Symmetric SNE: a Gaussian kernel.", kernel="gaussian", objective="kl", optimizer="lbfgs"
    )

    tsne = {"kernel": "student", "objective": "kl", "optimizer": "delta_bar_delta"}
    registry.default("features", dissimilarity="euclidean", affinity="perplexity", init="pca", **tsne)
    registry.default("distances", dissimilarity="precomputed", affinity="perplexity", init="random", **tsne)
    for kind in ("similarities", "edges"):
        registry.default(kind, dissimilarity="shortest_path", affinity="association", init="random", **tsne)
