"""Each check catches the fault that it is there for."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import manifold
from manifold import Evaluation, Findings, Placement, State
from manifold.engine import PairObjective
from manifold.testing import check, examine


class Scalar(manifold.Kernel):
    """Cannot be traced."""

    def similarity(self, s):
        return math.exp(-math.log1p(s))


class Singular(manifold.Kernel):
    def similarity(self, s):
        return 1 / s


class WrongSlope(manifold.Kernel):
    def similarity(self, s):
        return 1 / (1 + s)

    def derivative(self, s):
        return -1 / (1 + s)


class Stepped(manifold.Kernel):
    """Its one step is too sudden for the tree to notice."""

    def similarity(self, s):
        return 1 / (1 + s) + np.clip(401 - s, 0, 1)


class Spring(manifold.Loss):
    def __init__(self, factor=2, noise=0):
        self.factor, self.noise = factor, noise

    def evaluate(self, coordinates, *, exaggeration=1.0, value=True):
        self.factor += self.noise
        return Evaluation(float(np.sum(coordinates**2)), self.factor * coordinates)

    def curvature(self):
        return -np.eye(60)


class HalfGradient(manifold.Objective):
    def bind(self, problem):
        return Spring(factor=1)


class Drifting(manifold.Objective):
    def bind(self, problem):
        return Spring(noise=1e-9)


class Concave(manifold.Objective):
    offers = ("gradient", "curvature")

    def bind(self, problem):
        return Spring()


class Walled(PairObjective):
    def attraction(self, k):
        return -np.log(k)

    def repulsion(self, k):
        return k + np.clip(402 - 1 / k, 0, 1)


def descend(loss, state, move):
    for step in range(state.step + 1, 13):
        coordinates = move(state.coordinates, loss.evaluate(state.coordinates).gradient)
        state = State(coordinates, step, stopped="done" if step == 12 else None)
        yield state


class Forgetful(manifold.Optimizer):
    def steps(self, problem, loss, state):
        rates = iter(range(10, 30))
        return descend(loss, state, lambda points, gradient: points - next(rates) * gradient)


class InPlace(manifold.Optimizer):
    def steps(self, problem, loss, state):
        return descend(loss, state, lambda points, gradient: np.subtract(points, 20 * gradient, out=points))


class Uphill(manifold.Optimizer):
    def steps(self, problem, loss, state):
        return descend(loss, state, lambda points, gradient: 2 * points + 20 * np.sign(gradient))


class Lopsided(manifold.Dissimilarity):
    def between(self, fitted, rows, others):
        return cdist(rows, others) * rows[:, :1]


class BatchScaled(manifold.Dissimilarity):
    def between(self, fitted, rows, others):
        return cdist(rows, others) / cdist(rows, others).max()


class FirstRows(manifold.Distances):
    def neighbours(self, k):
        return replace(super().neighbours(k), indices=np.zeros((self.count, k), int))


class Careless(manifold.Dissimilarity):
    offers = ()

    def bind(self, problem):
        return FirstRows(problem.count, lambda rows: cdist(problem.data.values[rows], problem.data.values))


class Directed(manifold.Affinity):
    def weights(self, problem):
        return problem.distances.neighbours(3).graph()


class Unseeded(manifold.Initializer):
    def start(self, problem):
        return np.random.default_rng().normal(size=problem.shape)


class BatchCentred(manifold.Transform):
    def apply(self, fitted, data):
        return replace(data, values=data.values - data.values.mean(axis=0))


class Pickled(manifold.Mapping):
    def fit(self, problem, state):
        return {"model": np.array([object()])}

    def place(self, fitted, rows):
        return Placement(rows[:, :2])


class BatchPlaced(Pickled):
    def place(self, fitted, rows):
        return Placement(rows[:, :2] / len(rows))


class ShortColumn(manifold.Metric):
    def score(self, outcome):
        return Findings(points={"few": np.zeros(3)})


class Crashing(manifold.Metric):
    def score(self, outcome):
        return Findings({"score": {}["absent"]})


class Demanding(manifold.Metric):
    needs = ("objective.telepathy",)

    def score(self, outcome):
        return Findings()


class Bare(manifold.Source):
    def load(self):
        return np.zeros((3, 3))


class Restless(manifold.Initializer):
    size: float = 1.0

    def resolve(self, problem):
        return self.replace(size=2 * self.size)

    def start(self, problem):
        return problem.rng("start").normal(size=problem.shape)


FAULTS = {
    Singular: "It is inf at s = 0",
    WrongSlope: "derivative against finite differences",
    Stepped: "tree against exact",
    HalfGradient: "gradient against finite differences",
    Drifting: "Two evaluations differ",
    Concave: "not positive semi-definite",
    Walled: "tree against exact",
    Forgetful: "Keep all that it needs in `State.memory`",
    InPlace: "changed after it was yielded",
    Uphill: "The objective went from",
    Lopsided: "their transpose differ",
    BatchScaled: "batch of 1",
    Careless: "the listed neighbours",
    Directed: "not symmetric",
    Unseeded: "Two calls differ",
    BatchCentred: "batch of 1",
    Pickled: "cannot be stored",
    BatchPlaced: "batch of 1",
    ShortColumn: "one value per row",
    Crashing: r"KeyError: 'absent' \(test_contracts.py, line \d+\)",
    Demanding: "needs 'telepathy'",
    Bare: "not a `manifold.Dataset`",
    Restless: "A second `resolve` changed it",
}


@pytest.mark.parametrize("kind", FAULTS, ids=lambda kind: kind.__name__)
def test_a_fault_is_caught_and_named(kind):
    with pytest.raises(AssertionError, match=FAULTS[kind]):
        check(kind())


def test_a_kernel_that_does_not_vectorise_passes_with_a_warning():
    with pytest.warns(manifold.Notice, match="cannot be vectorised"):
        check(Scalar())


def test_a_missing_description_is_a_warning():
    verdict = examine(Restless())[0]
    assert verdict.status == "warning" and "a docstring and a description of `size`" in verdict.reason
