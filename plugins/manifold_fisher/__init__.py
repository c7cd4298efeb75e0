"""Distances that stretch the directions in which the class changes."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("dissimilarity", "fisher", "manifold_fisher.fisher:Fisher")
    registry.preset(
        "fisher_kernel_tsne",
        "Kernel t-SNE that lets the training labels shape the map. New rows need no labels.",
        dissimilarity="fisher",
        kernel="student",
        objective="kl",
        mapping="normalized_gaussian",
    )
