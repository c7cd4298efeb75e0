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
from manifold.model.links import ties_of
from manifold.model.model import tell_of_far_rows
from manifold.output.result import axis_names
from manifold.pipeline.degeneracy import tell_if_degenerate
from manifold.pipeline.descend import Position
from manifold.pipeline.prepare import Setup
from manifold.runtime.observer import stage

_OF_ONE_FILE = ("path", "kind", "skip", "nodes", "sample", "sample_seed", "row_weight", "batch")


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
            table = setup.whole.stored
            if setup.whole.kind != "features":
                table = ties_of(setup.whole, np.arange(len(setup.whole)), setup.train)
            placement = model.place_preprocessed(table)
        if "far" in placement.points:
            placement.points["far"][setup.train] = 0
        tell_of_far_rows(placement, warn=False)
        placement.coordinates[setup.train] = coordinates
        coordinates, points = placement.coordinates, placement.points
        whole = problem.replace(data=setup.whole)
        if setup.anchors is not None and setup.anchors.pins:
            coordinates[setup.anchors.rows] = setup.anchors.places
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
    if setup.raw.kind != "features":
        names = None if setup.raw.ids is None else tuple(map(str, setup.raw.ids.tolist()))
        header |= {"input": asdict(Layout(len(setup.raw), names)), "kind": setup.raw.kind}
        header["train"] = None if setup.train is None else setup.train.tolist()
    steps = tuple(zip(plan.preprocess, setup.preprocessing, strict=True))
    return Model(steps, mapping, fitted, json.loads(json.dumps(header)))


def _reader_of(source: Source | Reader) -> dict[str, Any] | None:
    """The format and options of the training file, as far as they say something of other files."""
    if not isinstance(source, Reader) or source.path is None:
        return None
    return {key: value for key, value in source.to_spec().items() if key not in _OF_ONE_FILE}
