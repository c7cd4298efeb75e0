"""The addresses at which earlier releases had their classes and functions, which is how pickles name them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_STANDARD = "manifold_standard"
HOMES = {
    "manifold.component": {"manifold.interfaces.component": "Component build part"},
    "manifold.limits": {"manifold.runtime.memory": "available_memory require_memory"},
    "manifold.threads": {"manifold.runtime.threads": "cores parallel_map spans"},
    "manifold.distances": {"manifold.data.distances": "Distances Neighbours"},
    "manifold.findings": {"manifold.interfaces.metric": "Findings Outcome"},
    "manifold.loss": {
        "manifold.interfaces.objective": "Evaluation Loss QuadraticForm",
        "manifold.interfaces.optimizer": "State",
    },
    "manifold.mapping": {"manifold.interfaces.mapping": "BasisMapping Mapping Placement"},
    "manifold.problem": {"manifold.interfaces.problem": "Problem"},
    "manifold.result": {"manifold.output.result": "Result"},
    "manifold.engine.pair_objective": {"manifold.interfaces.pair_objective": "PairLoss PairObjective"},
    "manifold.interfaces": {
        "manifold": "Affinity Dissimilarity Initializer Kernel Metric Objective Optimizer Reader Source Transform"
    },
    "manifold.notices": {"manifold.runtime.notices": "Notice notice"},
    "manifold.sweep.outcome": {"manifold.sweep.result": "Cell Sweep"},
    "manifold.testing.examination": {"manifold.contracts.examination": "Verdict check examine"},
    f"{_STANDARD}.affinities": {
        f"{_STANDARD}.affinity.graph": "Association UniformEdges",
        f"{_STANDARD}.affinity.uniform": "UniformNeighbours",
    },
    f"{_STANDARD}.delta_bar_delta": {f"{_STANDARD}.optimizer.delta_bar_delta": "DeltaBarDelta"},
    f"{_STANDARD}.euclidean": {f"{_STANDARD}.dissimilarity.euclidean": "Cosine Euclidean"},
    f"{_STANDARD}.given": {
        f"{_STANDARD}.dissimilarity.precomputed": "Precomputed",
        f"{_STANDARD}.dissimilarity.shortest_path": "ShortestPath",
    },
    f"{_STANDARD}.given_start": {f"{_STANDARD}.init.supplied": "FromArray FromFile"},
    f"{_STANDARD}.kl": {f"{_STANDARD}.objective.kl": "KL Divergence"},
    f"{_STANDARD}.lbfgs": {f"{_STANDARD}.optimizer.lbfgs": "LBFGS"},
    f"{_STANDARD}.pca": {f"{_STANDARD}.preprocess.pca": "PCA"},
    f"{_STANDARD}.perplexity": {f"{_STANDARD}.affinity.perplexity": "Multiscale Perplexity"},
    f"{_STANDARD}.preprocessing": {f"{_STANDARD}.preprocess.columns": "Impute Log OneHot Standardize"},
    f"{_STANDARD}.scg": {f"{_STANDARD}.optimizer.scg": "ScaledConjugateGradients"},
    f"{_STANDARD}.scipy_metric": {f"{_STANDARD}.dissimilarity.scipy_metric": "ScipyMetric"},
    f"{_STANDARD}.spectral_direction": {f"{_STANDARD}.optimizer.spectral_direction": "SpectralDirection"},
    f"{_STANDARD}.starts": {
        f"{_STANDARD}.init.computed": "PrincipalAxes Random",
        f"{_STANDARD}.init.spectral": "Spectral",
    },
    f"{_STANDARD}.stress": {f"{_STANDARD}.objective.stress": "Stress"},
}
"""For each module that is gone or has become a package: the modules that have its contents now, with their names."""

LATER_NAMES = frozenset(
    [
        "adam",
        "adaptive",
        "arrow",
        "conditional",
        "density",
        "densmap",
        "descent",
        "diffusion_map",
        "eigenvalues",
        "feather",
        "fuzzy",
        "groups",
        "ipc",
        "json",
        "jsonl",
        "landmark_stress",
        "ndjson",
        "nmds",
        "nonmetric",
        "ordinal",
        "pacmap",
        "phate",
        "potential",
        "scaled_knn",
        "supervised_fuzzy",
        "umap",
    ]
)
"""Built-in parts and presets since the first release. A user's plugin may have had the name before, and keeps it."""

FIRST_DEFAULTS = {"ee": {"strength": 100.0}}
"""Keys of objectives that now follow the data. Work that the first release began keeps its fixed values."""


class _Finder:
    """Makes up the modules in `HOMES`. Python asks it only for a module that it found nowhere else."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home, names in HOMES[module.__name__].items():
            vars(module).update({name: getattr(import_module(home), name) for name in names.split()})


def formerly_in(package: str, name: str) -> Any:
    for home, names in HOMES[package].items():
        if name in names.split():
            return getattr(import_module(home), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def install() -> None:
    sys.meta_path.append(_Finder())
