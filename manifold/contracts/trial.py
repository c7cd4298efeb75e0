"""A component set in a small run that suits it, and the means that checks share."""

import re
import tempfile
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from manifold.data import Array, Arrays, Dataset
from manifold.errors import DataError, SpecError
from manifold.interfaces.component import Component, build, inner_parts
from manifold.interfaces.objective import Loss
from manifold.interfaces.optimizer import State
from manifold.interfaces.problem import Problem
from manifold.model.archive import read_archive, write_archive
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import Setup, prepare
from manifold.registry import active
from manifold.spec.document import Document

_LISTS = {"transform": "preprocess", "metric": "metrics"}
_MOST_STEPS = 100_000


class Advice(Exception):
    """Raised by a check for something that works but should be better."""


class Inapplicable(Exception):
    """Raised by a check of something that the component does not claim to do."""


def require(condition: Any, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def require_close(found: Array, expected: Array, tolerance: float, what: str) -> None:
    """Relative to the size of the whole of `expected`."""
    require(
        np.shape(found) == np.shape(expected),
        f"{what} have shapes {np.shape(found)} and {np.shape(expected)}.",
    )
    error = relative_error(found, expected)
    require(
        error <= tolerance, f"{what} differ by {100 * error:.2g}%; at most {100 * tolerance:.2g}% is allowed."
    )


def relative_error(found: Array, expected: Array) -> float:
    found, expected = np.asarray(found, np.float64), np.asarray(expected, np.float64)
    return float(np.linalg.norm(found - expected) / (np.linalg.norm(expected) or 1.0))


def stored(arrays: Arrays) -> Arrays:
    """The arrays as they come back from a model file or a checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trial.npz"
        write_archive(path, "model", 1, {}, arrays)
        return read_archive(path, "model", 1)[1]


def rebuilt(component: Component) -> Any:
    """A new component from its spec. One that is not registered has no name to go by, so it is copied."""
    if not is_registered(component):
        return type(component)(**dict(component))
    return build(next(base for base in type(component).__mro__ if "slot" in vars(base)), component.to_spec())


def is_registered(component: Component) -> bool:
    return all(active().name_of(type(part)) in active().names(part.slot) for part in inner_parts(component))


def samples(count: int = 60) -> Iterator[Dataset]:
    """Three labelled clusters as each kind of data. They hold a repeated row and a constant column."""
    rng, labels = np.random.default_rng(0), np.arange(count) % 3
    features = np.abs(6 + 1.5 * rng.normal(size=(3, 6))[labels] + rng.normal(size=(count, 6)))
    features[3], features[:, -1] = features[0], 1.0
    distances = cdist(features, features)
    near = distances <= np.sort(distances, axis=1)[:, [count // 3]]
    for values, kind in ((features, "features"), (distances, "distances"), (near / (1 + distances), "edges")):
        yield Dataset(values, kind, labels=labels, origin=f"the sample of {kind}")  # type: ignore[arg-type]


def batched(data: Dataset) -> Dataset:
    return data.replace(batches=np.arange(len(data)) // 3 % 2)


class Trial:
    """`given` is the component as handed in, and `component` the same with its automatic values filled in."""

    def __init__(self, given: Any, keys: dict[str, Any]) -> None:
        self.given, self.keys = given, keys

    @cached_property
    def setup(self) -> Setup:
        """The first that fits of the presets that name the component, the defaults, and the other presets."""
        slot, name = self.given.slot, active().name_of(type(self.given))
        key = _LISTS.get(slot, slot)
        presets = {entry.name: entry.target for entry in active().entries if entry.slot == "preset"}
        own = [preset for preset in presets if name in re.findall(r"\w+", repr(presets[preset].get(key)))]
        methods = dict.fromkeys([*own, None, *presets])
        part = {key: [self.given] if slot in _LISTS else self.given}
        return first_fitting([{"method": method, "metrics": []} | self.keys | part for method in methods])

    @property
    def component(self) -> Any:
        slot = self.given.slot
        return getattr(self.setup.plan, _LISTS[slot])[0] if slot in _LISTS else getattr(self.setup.plan, slot)

    @property
    def problem(self) -> Problem:
        return self.setup.problem

    def fresh_problem(self) -> Problem:
        """The same problem with nothing computed yet."""
        return self.problem.replace(data=self.problem.data)

    @cached_property
    def loss(self) -> Loss:
        return self.setup.bind()

    @cached_property
    def start(self) -> Array:
        return np.asarray(self.setup.plan.init.start(self.problem))

    @cached_property
    def descent(self) -> list[tuple[State, Arrays]]:
        """Each state of the run, with a copy of its arrays taken when it was yielded."""
        states: list[tuple[State, Arrays]] = []
        for state in self.setup.plan.optimizer.steps(self.problem, self.loss, State(self.start.copy())):
            require(
                np.isfinite(state.coordinates).all(), f"The coordinates of step {state.step} are not finite."
            )
            require(len(states) < _MOST_STEPS, f"The run has not ended after {_MOST_STEPS:,} steps.")
            states.append((state, deepcopy(state.memory | {"": state.coordinates})))
        require(states, "The optimiser yielded no state.")
        return states

    @property
    def last(self) -> State:
        return self.descent[-1][0]


Checks = dict[str, tuple[Callable[[Trial], None], ...]]
"""For each slot its checks, which raise what they find."""


def first_fitting(specs: list[dict[str, Any]]) -> Setup:
    """The first spec that is not refused on one of the samples. Failing that, the first refusal."""
    refusals = []
    for spec in specs:
        for data in [spec["data"]] if "data" in spec else (*samples(), batched(next(samples()))):
            document = Document(spec | {"data": data})
            try:
                return prepare(document, admit(document))
            except (SpecError, DataError) as refusal:
                refusals.append(refusal)
    raise refusals[0]
