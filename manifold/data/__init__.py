"""A `Dataset`, the gate through which all data becomes one, and distances among its rows."""

from manifold.data.dataset import Array, Arrays, Dataset, Kind, Matrix

__all__ = ["Array", "Arrays", "Dataset", "Kind", "Matrix"]
