"""Nonlinear dimensionality reduction from interchangeable parts.

The names below, `manifold.engine` and `manifold.testing` are the public surface. They load on first use, so
that `manifold --help` and plugin discovery stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from manifold import _moved

if TYPE_CHECKING:
    from manifold.data import Array as Array
    from manifold.data import Arrays as Arrays
    from manifold.data import Dataset as Dataset
    from manifold.data import Matrix as Matrix
    from manifold.data.distances import Distances as Distances
    from manifold.data.distances import Neighbours as Neighbours
    from manifold.errors import DataError as DataError
    from manifold.errors import ManifoldError as ManifoldError
    from manifold.errors import NumericalError as NumericalError
    from manifold.errors import PluginError as PluginError
    from manifold.errors import SpecError as SpecError
    from manifold.estimators import TSNE as TSNE
    from manifold.estimators import UMAP as UMAP
    from manifold.estimators import Embedding as Embedding
    from manifold.estimators import SpaceTimeSNE as SpaceTimeSNE
    from manifold.estimators import annotate as annotate
    from manifold.experiment import run as run
    from manifold.interfaces.affinity import Affinity as Affinity
    from manifold.interfaces.component import Component as Component
    from manifold.interfaces.component import build as build
    from manifold.interfaces.component import part as part
    from manifold.interfaces.dissimilarity import Dissimilarity as Dissimilarity
    from manifold.interfaces.initializer import Initializer as Initializer
    from manifold.interfaces.kernel import Kernel as Kernel
    from manifold.interfaces.mapping import BasisMapping as BasisMapping
    from manifold.interfaces.mapping import Mapping as Mapping
    from manifold.interfaces.mapping import Placement as Placement
    from manifold.interfaces.metric import Findings as Findings
    from manifold.interfaces.metric import Metric as Metric
    from manifold.interfaces.metric import Outcome as Outcome
    from manifold.interfaces.objective import Evaluation as Evaluation
    from manifold.interfaces.objective import Loss as Loss
    from manifold.interfaces.objective import Objective as Objective
    from manifold.interfaces.objective import QuadraticForm as QuadraticForm
    from manifold.interfaces.optimizer import Optimizer as Optimizer
    from manifold.interfaces.optimizer import State as State
    from manifold.interfaces.problem import Problem as Problem
    from manifold.interfaces.source import Reader as Reader
    from manifold.interfaces.source import Source as Source
    from manifold.interfaces.transform import Transform as Transform
    from manifold.model.model import Model as Model
    from manifold.output.result import Result as Result
    from manifold.registry import Registrar as Registrar
    from manifold.registry import hookimpl as hookimpl
    from manifold.runtime.memory import require_memory as require_memory
    from manifold.runtime.notices import Notice as Notice
    from manifold.runtime.notices import notice as notice
    from manifold.runtime.threads import parallel_map as parallel_map
    from manifold.runtime.threads import spans as spans
    from manifold.sweep.result import Sweep as Sweep

_EXPORTS = {
    "data": "Array Arrays Dataset Matrix",
    "data.distances": "Distances Neighbours",
    "errors": "DataError ManifoldError NumericalError PluginError SpecError",
    "estimators": "Embedding SpaceTimeSNE TSNE UMAP annotate",
    "experiment": "run",
    "interfaces.affinity": "Affinity",
    "interfaces.component": "Component build part",
    "interfaces.dissimilarity": "Dissimilarity",
    "interfaces.initializer": "Initializer",
    "interfaces.kernel": "Kernel",
    "interfaces.mapping": "BasisMapping Mapping Placement",
    "interfaces.metric": "Findings Metric Outcome",
    "interfaces.objective": "Evaluation Loss Objective QuadraticForm",
    "interfaces.optimizer": "Optimizer State",
    "interfaces.problem": "Problem",
    "interfaces.source": "Reader Source",
    "interfaces.transform": "Transform",
    "model": "Model",
    "output.result": "Result",
    "registry": "Registrar hookimpl",
    "runtime.memory": "require_memory",
    "runtime.notices": "Notice notice",
    "runtime.threads": "parallel_map spans",
    "sweep.result": "Sweep",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = sorted(_HOMES)

_moved.install()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("manifold-embed")
    if name not in _HOMES:
        raise AttributeError(f"module 'manifold' has no attribute {name!r}")
    return getattr(import_module(f"manifold.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
