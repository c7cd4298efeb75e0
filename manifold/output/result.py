"""What a run returns."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from manifold.data import Array, Arrays, Dataset
from manifold.errors import PluginError
from manifold.interfaces.metric import Findings, Outcome
from manifold.model.model import Model
from manifold.runtime.observer import Journal

_OURS = re.compile(r"[xt]\d+|label|split")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished run. `embedding`, `metrics`, `columns`, `spec`, `history` and `model` are public."""

    spec: dict[str, Any]
    """The spec with every default filled in."""
    data: Dataset
    outcome: Outcome
    findings: Findings
    history: list[dict[str, float]]
    model: Model | None
    journal: Journal

    @property
    def embedding(self) -> Array:
        """One row per input row, in input order: the space-like columns, then the time-like ones."""
        return self.outcome.coordinates

    @property
    def metrics(self) -> dict[str, Any]:
        """The contents of metrics.json."""
        found = self.findings
        metrics: dict[str, Any] = {name: float(number) for name, number in found.numbers.items()}
        if found.estimates:
            metrics["estimates"] = {
                name: {"standard_error": error} for name, error in found.estimates.items()
            }
        return metrics | found.curves

    @property
    def columns(self) -> Arrays:
        """The contents of embedding.csv, ready for `pandas.DataFrame`."""
        problem, train = self.outcome.problem, self.outcome.train
        axes = axis_names(problem.dimensions, problem.time_dimensions)
        columns = {"id": self.data.names} | dict(zip(axes, self.embedding.T, strict=True))
        if self.data.labels is not None:
            columns["label"] = self.data.labels
        if train is not None:
            columns["split"] = np.where(np.isin(np.arange(len(self.data)), train), "train", "test")
        for name, values in self.findings.points.items():
            if name in columns or len(values) not in (len(self.data), problem.count):
                raise PluginError(f"The per-point values {name!r} need another name or one value per row.")
            columns[name] = values
            if len(values) < len(self.data):
                columns[name] = np.full(len(self.data), np.nan)
                columns[name][train] = values
        return with_carried(columns, self.data.carried)

    def _repr_html_(self) -> str:
        """The picture and the summary, for a notebook."""
        from manifold.output.notebook import html_of

        return html_of(self)

    def __repr__(self) -> str:
        numbers = ", ".join(f"{name}={number:.4g}" for name, number in self.findings.numbers.items())
        return f"Result(embedding of shape {self.embedding.shape}, {numbers})"


def with_carried(columns: Arrays, carried: Arrays) -> Arrays:
    """With the input's other columns last. One that could be taken for ours gets `input_` before its name."""
    columns = dict(columns)
    for name, values in carried.items():
        while name in columns or _OURS.fullmatch(name):
            name = f"input_{name}"
        columns[name] = values
    return columns


def axis_names(dimensions: int, time_dimensions: int) -> list[str]:
    return [f"x{axis + 1}" for axis in range(dimensions)] + [
        f"t{axis + 1}" for axis in range(time_dimensions)
    ]
