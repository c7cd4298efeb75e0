"""The metric on a given map, as `manifold evaluate` calls it."""

import numpy as np

import manifold
from manifold_groups.metric import Groups
from tests.support import setup_of


def outcome_of(values, coordinates, **keys):
    problem = setup_of(values, **keys).problem.replace(dimensions=np.shape(coordinates)[1])
    coordinates = np.asarray(coordinates, float)
    return manifold.Outcome(problem, None, manifold.State(coordinates), problem, coordinates)


def judged(values, coordinates, **keys):
    return Groups().score(outcome_of(values, coordinates, **keys))


def described(data, coordinates, **keys):
    """groups.csv of a `Dataset`, as a list of rows."""
    problem = setup_of(np.asarray(coordinates, float), **keys).problem.replace(data=data)
    outcome = manifold.Outcome(problem, None, manifold.State(coordinates), problem, coordinates)
    table = Groups().score(outcome).tables["groups"]
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
