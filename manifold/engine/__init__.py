"""Sums over pairs of points, compiled for whatever function of distance they are given."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from manifold.engine.caching import jit
from manifold.engine.sums import EdgeSum, PairSum, Sums
from manifold.engine.term import Term

if TYPE_CHECKING:
    from manifold.interfaces.pair_objective import PairLoss, PairObjective

__all__ = ["EdgeSum", "PairLoss", "PairObjective", "PairSum", "Sums", "Term", "jit"]


def __getattr__(name: str) -> Any:
    # These two are built on the engine, a floor above it. Plugins know them by this address.
    if name not in ("PairLoss", "PairObjective"):
        raise AttributeError(f"module 'manifold.engine' has no attribute {name!r}")
    return getattr(import_module("manifold.interfaces.pair_objective"), name)
