"""Mappings made of radial basis functions: kernel t-SNE's, and NeuroScale's with its shadow targets."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("mapping", "normalized_gaussian", "manifold_rbf.normalized_gaussian:NormalizedGaussian")
    registry.default("features", mapping="normalized_gaussian")
    registry.preset(
        "kernel_tsne",
        "t-SNE with a mapping that places new rows; add `train:` to fit a subset.",
        kernel="student",
        objective="kl",
        mapping="normalized_gaussian",
    )
