"""Many measures of dissimilarity, ways to learn how to combine them, and the MDS family."""

import manifold

_COMPONENTS = {
    "dissimilarity": {
        "weighted_euclidean": "norms:WeightedEuclidean",
        "cityblock": "norms:Cityblock",
        "chebyshev": "norms:Chebyshev",
        "minkowski": "norms:Minkowski",
        "mahalanobis": "norms:Mahalanobis",
        "median": "norms:Median",
        "dice": "ratios:Dice",
        "tanimoto": "ratios:Tanimoto",
        "divergence": "ratios:Divergence",
        "bray_curtis": "ratios:BrayCurtis",
        "soergel": "ratios:Soergel",
        "wave_hedges": "ratios:WaveHedges",
        "jensen_shannon": "ratios:JensenShannon",
        "gower": "gower:Gower",
        "matrix": "matrix:GivenDissimilarities",
        "dictionary": "dictionary:Dictionary",
        "learned": "learned:Learned",
    },
    "affinity": {"matrix": "matrix:GivenWeights"},
    "init": {"classical": "classical:Classical"},
    "optimizer": {"dictionary_learning": "learning:DictionaryLearning"},
    "metric": {"shepard": "shepard:Shepard"},
}


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    for slot, components in _COMPONENTS.items():
        for name, target in components.items():
            registry.add(slot, name, f"manifold_dictionary.{target}")

    def scaling(name: str, summary: str, weighting: str, **keys: str) -> None:
        objective = {"name": "stress", "weighting": weighting}
        common = {"init": "classical", "optimizer": "scg", "metrics": ["quality", "shepard"]}
        registry.preset(name, summary, objective=objective, **common | keys)

    scaling("mds", "Metric MDS: keeps all distances as well as it can.", "uniform")
    scaling("sammon", "Sammon's mapping: MDS that cares more for short distances.", "sammon")
    scaling("elastic_mds", "Elastic scaling: MDS that keeps each distance in proportion.", "elastic")
    scaling(
        "dictionary_mds",
        "Elastic scaling of a dissimilarity learned from a dictionary of measures.",
        "elastic",
        dissimilarity="dictionary",
        optimizer="dictionary_learning",
    )
