import manifold


@manifold.hookimpl
def manifold_register(registry: manifold.Registrar) -> None:
    pass
