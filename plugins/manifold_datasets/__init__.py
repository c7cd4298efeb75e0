"""Data sets by name: generated, shipped by a dependency, or fetched from their publishers."""

import manifold

_SETS = {
    "school": "graphs:School",
    "lesmis": "graphs:LesMiserables",
    "grqc": "graphs:GrQc",
    "nips17": "coauthors:Nips17",
    "nips22": "coauthors:Nips22",
    "w1000": "words:W1000",
    "w5000": "words:W5000",
    "nips_words": "words:NipsWords",
    "swissroll": "swissroll:SwissRoll",
    "digits": "features:Digits",
    "letter": "features:Letter",
    "usps": "features:Usps",
    "mnist": "features:Mnist",
    "coil20": "features:Coil20",
    "faces": "features:Faces",
}


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    for name, target in _SETS.items():
        registry.add("dataset", name, f"manifold_datasets.{target}")
