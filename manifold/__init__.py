"""Nonlinear dimensionality reduction from interchangeable parts.

The names below, `manifold.engine` and `manifold.testing` are the public surface. They load on first use, so
that `manifold --help` and plugin discovery stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from manifold.component import Component as Component
    from manifold.component import build as build
    from manifold.component import part as part
    from manifold.data import Array as Array
    from manifold.data import Arrays as Arrays
    from manifold.data import Dataset as Dataset
    from manifold.data import Matrix as Matrix
    from manifold.distances import Distances as Distances
    from manifold.distances import Neighbours as Neighbours
    from manifold.errors import DataError as DataError
    from manifold.errors import ManifoldError as ManifoldError
    from manifold.errors import NumericalError as NumericalError
    from manifold.errors import PluginError as PluginError
    from manifold.errors import SpecError as SpecError
    from manifold.estimators import TSNE as TSNE
    from manifold.estimators import Embedding as Embedding
    from manifold.estimators import SpaceTimeSNE as SpaceTimeSNE
    from manifold.experiment import run as run
    from manifold.findings import Findings as Findings
    from manifold.findings import Outcome as Outcome
    from manifold.interfaces import Affinity as Affinity
    from manifold.interfaces import Dissimilarity as Dissimilarity
    from manifold.interfaces import Initializer as Initializer
    from manifold.interfaces import Kernel as Kernel
    from manifold.interfaces import Metric as Metric
    from manifold.interfaces import Objective as Objective
    from manifold.interfaces import Optimizer as Optimizer
    from manifold.interfaces import Reader as Reader
    from manifold.interfaces import Source as Source
    from manifold.interfaces import Transform as Transform
    from manifold.limits import require_memory as require_memory
    from manifold.loss import Evaluation as Evaluation
    from manifold.loss import Loss as Loss
    from manifold.loss import QuadraticForm as QuadraticForm
    from manifold.loss import State as State
    from manifold.mapping import BasisMapping as BasisMapping
    from manifold.mapping import Mapping as Mapping
    from manifold.mapping import Placement as Placement
    from manifold.model import Model as Model
    from manifold.notices import Notice as Notice
    from manifold.notices import notice as notice
    from manifold.problem import Problem as Problem
    from manifold.registry import Registrar as Registrar
    from manifold.registry import hookimpl as hookimpl
    from manifold.result import Result as Result
    from manifold.sweep.outcome import Sweep as Sweep
    from manifold.threads import parallel_map as parallel_map
    from manifold.threads import spans as spans

_EXPORTS = {
    "component": "Component build part",
    "data": "Array Arrays Dataset Matrix",
    "distances": "Distances Neighbours",
    "errors": "DataError ManifoldError NumericalError PluginError SpecError",
    "estimators": "Embedding SpaceTimeSNE TSNE",
    "experiment": "run",
    "findings": "Findings Outcome",
    "interfaces": "Affinity Dissimilarity Initializer Kernel Metric Objective Optimizer Reader Source Transform",
    "limits": "require_memory",
    "loss": "Evaluation Loss QuadraticForm State",
    "mapping": "BasisMapping Mapping Placement",
    "model": "Model",
    "notices": "Notice notice",
    "problem": "Problem",
    "registry": "Registrar hookimpl",
    "result": "Result",
    "sweep.outcome": "Sweep",
    "threads": "parallel_map spans",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("manifold-embed")
    if name not in _HOMES:
        raise AttributeError(f"module 'manifold' has no attribute {name!r}")
    return getattr(import_module(f"manifold.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
