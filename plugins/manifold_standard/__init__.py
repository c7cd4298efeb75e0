"""The common parts: distances, affinities, kernels, objectives, starts and gradient optimisers."""

import manifold

_COMPONENTS = {
    "transform": {
        "standardize": "preprocess.columns:Standardize",
        "log": "preprocess.columns:Log",
        "one_hot": "preprocess.columns:OneHot",
        "impute": "preprocess.columns:Impute",
        "pca": "preprocess.pca:PCA",
    },
    "dissimilarity": {
        "euclidean": "dissimilarity.euclidean:Euclidean",
        "cosine": "dissimilarity.euclidean:Cosine",
        "scipy": "dissimilarity.scipy_metric:ScipyMetric",
        "precomputed": "dissimilarity.precomputed:Precomputed",
        "shortest_path": "dissimilarity.shortest_path:ShortestPath",
    },
    "affinity": {
        "perplexity": "affinity.perplexity:Perplexity",
        "multiscale": "affinity.perplexity:Multiscale",
        "uniform_knn": "affinity.uniform:UniformNeighbours",
        "association": "affinity.graph:Association",
        "conditional": "affinity.conditional:Conditional",
        "uniform_edges": "affinity.graph:UniformEdges",
    },
    "kernel": {"gaussian": "kernels:Gaussian", "student": "kernels:Student"},
    "objective": {
        "kl": "objective.kl:KL",
        "stress": "objective.stress:Stress",
        "landmark_stress": "objective.stress_landmarks:LandmarkStress",
    },
    "init": {
        "random": "init.computed:Random",
        "pca": "init.computed:PrincipalAxes",
        "spectral": "init.spectral:Spectral",
        "file": "init.supplied:FromFile",
        "array": "init.supplied:FromArray",
    },
    "optimizer": {
        "delta_bar_delta": "optimizer.delta_bar_delta:DeltaBarDelta",
        "adam": "optimizer.adam:Adam",
        "spectral_direction": "optimizer.spectral_direction:SpectralDirection",
        "lbfgs": "optimizer.lbfgs:LBFGS",
        "scg": "optimizer.scg:ScaledConjugateGradients",
    },
    "mapping": {"descent": "mapping.descent:Descent"},
    "metric": {"kl": "objective.kl:Divergence"},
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
    for kind in ("features", "distances", "similarities", "edges"):
        registry.default(kind, pair_mapping="descent")
    registry.default("batches", affinity="conditional", init="spectral")
