"""Small data, and ways into the pipeline, that many tests share."""

from contextlib import contextmanager

import numpy as np

import manifold
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import prepare
from manifold.registry import Entry, Registry, activated, active
from manifold.spec.document import Document


def blobs(count=90, width=8, classes=3, seed=0):
    """Well separated Gaussian clusters, and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.arange(count) % classes
    return 4 * rng.normal(size=(classes, width))[labels] + rng.normal(size=(count, width)), labels


def setup_of(values, *, kind="features", labels=None, **keys):
    """A checked and resolved run that has not started: `.plan`, `.problem` and `.bind()`."""
    document = Document({"data": manifold.Dataset(values, kind, labels=labels), **keys})
    return prepare(document, admit(document))


def run_on(values, *, kind="features", labels=None, **keys):
    """The result of a run on values in memory, with no metrics unless they are named."""
    return manifold.run({"data": manifold.Dataset(values, kind, labels=labels), "metrics": [], **keys})


def states_of(setup, state=None):
    state = state or manifold.State(setup.plan.init.start(setup.problem))
    return list(setup.plan.optimizer.steps(setup.problem, setup.bind(), state))


def finite_differences(function, at, step=1e-6):
    """The gradient of a scalar function by central differences."""
    gradient = np.zeros(at.shape)
    for index in np.ndindex(at.shape):
        shift = np.zeros(at.shape)
        shift[index] = step
        gradient[index] = (function(at + shift) - function(at - shift)) / (2 * step)
    return gradient


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@contextmanager
def registered(**components):
    """Makes component classes available by these names."""
    entries = [Entry(component.slot, name, component, "the test") for name, component in components.items()]
    with activated(Registry(active().entries + entries, active().versions, active().broken)):
        yield


def neighbours_kept(features, coordinates, k=10, metric="euclidean"):
    """The share of each row's k nearest that are among its k nearest in the map."""
    from sklearn.neighbors import kneighbors_graph

    shared = kneighbors_graph(features, k, metric=metric).multiply(kneighbors_graph(coordinates, k))
    return shared.sum() / (k * len(coordinates))
