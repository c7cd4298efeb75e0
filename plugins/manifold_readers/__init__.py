"""Readers of users' files and in-memory objects. Each is registered under the suffixes that it reads."""

import manifold

_READERS = {
    "delimited:Delimited": ("csv", "tsv", "txt"),
    "delimited:EdgeList": ("edges", "edgelist"),
    "excel:Excel": ("xlsx",),
    "parquet:Parquet": ("parquet",),
    "arrow:Arrow": ("arrow", "feather", "ipc"),
    "records:JsonLines": ("jsonl", "ndjson"),
    "records:Json": ("json",),
    "arrays:Npy": ("npy",),
    "matrix_market:MatrixMarket": ("mtx",),
    "bundles:Npz": ("npz",),
    "bundles:Matlab": ("mat",),
    "graphs:GraphML": ("graphml",),
    "graphs:Gexf": ("gexf",),
    "annotated:H5ad": ("h5ad",),
    "images:ImageFolder": ("folder",),
    "memory:InMemory": ("memory",),
}


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    for target, names in _READERS.items():
        for name in names:
            registry.add("reader", name, f"manifold_readers.{target}")
