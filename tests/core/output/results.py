"""Results with chosen coordinates, made without optimising."""

import numpy as np

from manifold import Dataset, Findings, Outcome, Result, State
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import prepare
from manifold.runtime.observer import Journal
from manifold.spec.document import Document


def result_of(coordinates, data=None, *, findings=None, train=None, **keys):
    """`data` defaults to the coordinates themselves."""
    document = Document({"data": Dataset(coordinates) if data is None else data, "metrics": [], **keys})
    setup = prepare(document, admit(document))
    problem = setup.problem if train is None else setup.problem.replace(data=setup.whole.subset(train))
    state = State(coordinates if train is None else coordinates[train], 2, 1.0, stopped="done")
    outcome = Outcome(problem, None, state, setup.problem, coordinates, train)
    history = [{"restart": 0, "step": step, "objective": 3.0 - step} for step in (1, 2)]
    findings = Findings({"objective": 1.0}) | (findings or Findings())
    return Result(setup.plan.to_spec(), setup.raw, outcome, findings, history, None, Journal())


def cloud(count, width=2, seed=0):
    return np.random.default_rng(seed).normal(size=(count, width))
