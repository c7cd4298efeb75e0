"""The plugin's entry point. It names its parts as strings, so that they are imported only when used."""

import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    registry.add("kernel", "heavy", "manifold_heavy.kernel:HeavyKernel")
