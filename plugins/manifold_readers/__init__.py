"""Readers of users' files and in-memory objects."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("reader", "memory", "manifold_readers.memory:InMemory")
