"""Mappings made of radial basis functions: kernel t-SNE's, and NeuroScale's with its shadow targets."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("mapping", "normalized_gaussian", "manifold_rbf.normalized_gaussian:NormalizedGaussian")
    registry.add("mapping", "rbf", "manifold_rbf.network:Network")
    registry.add("optimizer", "shadow_targets", "manifold_rbf.shadow_targets:ShadowTargets")
    registry.add("optimizer", "bold_driver", "manifold_rbf.bold_driver:BoldDriver")
    registry.default("features", mapping="normalized_gaussian")
    registry.preset(
        "kernel_tsne",
        "t-SNE with a mapping that places new rows; add `train:` to fit a subset.",
        kernel="student",
        objective="kl",
        mapping="normalized_gaussian",
    )
    registry.preset(
        "neuroscale",
        "NeuroScale: Sammon's mapping as a smooth function. With `objective: kl`, parametric t-SNE.",
        objective={"name": "stress", "weighting": "sammon"},
        optimizer="shadow_targets",
        mapping="rbf",
    )
