"""Sums over pairs of points, compiled for whatever function of distance they are given."""

from manifold.engine.caching import jit
from manifold.engine.pair_objective import PairLoss, PairObjective
from manifold.engine.sums import EdgeSum, PairSum, Sums
from manifold.engine.term import Term

__all__ = ["EdgeSum", "PairLoss", "PairObjective", "PairSum", "Sums", "Term", "jit"]
