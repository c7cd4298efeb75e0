"""Step 4: fit the mapping, and place the rows that were held out."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from manifold.data import Arrays
from manifold.interfaces.metric import Outcome
from manifold.interfaces.objective import Loss
from manifold.interfaces.optimizer import State
from manifold.interfaces.source import Reader, Source
from manifold.model import Model
from manifold.model.layout import Layout
from manifold.output.result import axis_names
from manifold.pipeline.degeneracy import tell_if_degenerate
from manifold.pipeline.descend import Position
from manifold.pipeline.prepare import Setup
from manifold.runtime.observer import stage


@dataclass(frozen=True, eq=False)
class Finished:
    """A map with a place for every row."""

    outcome: Outcome
    history: list[dict[str, float]]
    model: Model | None
    points: Arrays
    """What the mapping says of each row that it placed, such as "far"."""


def finish(setup: Setup, loss: Loss, position: Position) -> Finished:
    problem, state = setup.problem, position.best
    assert state is not None
    coordinates, points, whole = np.array(state.coordinates, dtype=np.float64), {}, problem
    tell_if_degenerate(problem, coordinates)
    model = fit_model(setup, state)
    if model is not None and setup.train is not None:
        with stage("place"):
            placement = model.place_preprocessed(setup.whole.stored)
        placement.coordinates[setup.train] = coordinates
        coordinates, points = placement.coordinates, placement.points
        whole = problem.replace(data=setup.whole)
    problem._stages.seal()
    outcome = Outcome(problem, loss, state, whole, coordinates, setup.train, position.ends, setup.raw)
    return Finished(outcome, position.history, model, points)


def fit_model(setup: Setup, state: State) -> Model | None:
    plan, problem, mapping = setup.plan, setup.problem, setup.problem.mapping
    if mapping is None:
        return None
    with stage("mapping"):
        fitted = mapping.fit(problem, state)
    header = {
        "input": asdict(Layout.of(setup.raw)),
        "reader": _reader_of(plan.data),
        "roles": setup.raw.roles,
        "sparse": sparse.issparse(setup.raw.stored),
        "axes": axis_names(problem.dimensions, problem.time_dimensions),
        "preprocess": [step.to_spec() for step in plan.preprocess],
        "mapping": mapping.to_spec(),
        "plugins": [path.name for path in plan.plugins],
    }
    steps = tuple(zip(plan.preprocess, setup.preprocessing, strict=True))
    return Model(steps, mapping, fitted, json.loads(json.dumps(header)))


def _reader_of(source: Source | Reader) -> dict[str, Any] | None:
    """The format and options of the training file. Its place and its title lines say nothing of other files."""
    if not isinstance(source, Reader) or source.path is None:
        return None
    return {key: value for key, value in source.to_spec().items() if key not in ("path", "kind", "skip")}
