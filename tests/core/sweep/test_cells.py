"""A sweep in Python: which cells there are, and that sharing changes none of them."""

import gc
import weakref
from collections import Counter
from typing import Any

import numpy as np
import pytest

import manifold
from manifold.sweep.cell import SharedData
from tests.support import blobs, registered, run_on

VALUES = blobs(40)[0]
QUICK = {"optimizer": {"max_steps": 15}}
calls = Counter()


@pytest.fixture(autouse=True)
def _counting_from_zero():
    calls.clear()


class Table(manifold.Source):
    def load(self):
        calls["read"] += 1
        return manifold.Dataset(VALUES)


class Doubled(manifold.Transform):
    def apply(self, fitted, data):
        calls["preprocess"] += 1
        return manifold.Dataset(2 * data.values)


class Plain(manifold.Dissimilarity):
    def bind(self, problem):
        calls["bind"] += 1
        return manifold.build(manifold.Dissimilarity, "euclidean").bind(problem)


class Nearest(manifold.Affinity):
    k: int = 5

    def weights(self, problem):
        calls[f"affinity {self.k}"] += 1
        manifold.notice(f"Took {self.k} neighbours.")
        return manifold.build(manifold.Affinity, {"name": "uniform_knn", "k": self.k}).weights(problem)


class Nosy(manifold.Affinity):
    """Depends on a later choice, which the key of the weights does not name."""

    def weights(self, problem):
        return Nearest(k=3 * problem.dimensions).weights(problem)


class Faulty(manifold.Affinity):
    def weights(self, problem):
        return {}["weights"]


class Scaled(manifold.Transform):
    factors: Any

    def apply(self, fitted, data):
        return manifold.Dataset(data.values * self.factors[1000:1008])


def require_as_alone(sweep, values=VALUES):
    for cell in sweep.cells:
        alone = manifold.run(cell.spec | {"data": manifold.Dataset(values)})
        assert np.array_equal(cell.embedding, alone.embedding), cell.name
        assert cell.metrics == alone.metrics, cell.name


def test_each_stage_is_computed_once_whatever_the_order_of_the_lists():
    lists = {"kernel": ["student", "gaussian"], "dimensions": [2, 3], "affinity.k": [4, 6]}
    parts = {"data": "table", "preprocess": ["doubled"], "dissimilarity": "plain", "affinity": "nearest"}
    with registered(table=Table, doubled=Doubled, plain=Plain, nearest=Nearest):
        sweep = manifold.run(parts | QUICK | {"metrics": ["kl"], "sweep": lists})
        assert calls == {"read": 1, "preprocess": 1, "bind": 1, "affinity 4": 1, "affinity 6": 1}
        require_as_alone(sweep)
    assert [tuple(cell.settings.values()) for cell in sweep.cells[:3]] == [
        ("student", 2, 4),
        ("student", 2, 6),
        ("student", 3, 4),
    ]
    assert [cell.spec["affinity"]["k"] for cell in sweep.cells] == [4, 6] * 4
    assert list(sweep.table["kl"]) == [cell.metrics["kl"] for cell in sweep.cells]


@pytest.mark.parametrize(
    "keys",
    [
        {"affinity": "nosy", "sweep": {"dimensions": [2, 3]}},
        {"sweep": {"seed": [0, 1], "train": [20, 30]}},
        {"preprocess": ["pca"], "sweep": {"preprocess.0.dimensions": [2, 4]}},
        {
            "method": "classical_mds",
            "optimizer": {},
            "dissimilarity": {"name": "learned", "form": "linear", "measures": ["euclidean", "cosine"]},
            "sweep": {"dimensions": [1, 2]},
        },
    ],
    ids=["a stage that reads more than its key", "other rows", "other preprocessing", "a learned measure"],
)
def test_a_cell_equals_the_same_spec_run_alone(keys):
    with registered(nosy=Nosy):
        sweep = run_on(VALUES, **QUICK | keys)
        assert len({cell.metrics["objective"] for cell in sweep.cells}) == len(sweep.cells)
        require_as_alone(sweep)


def test_arrays_that_print_alike_are_told_apart():
    first, second = np.ones(2_000), np.ones(2_000)
    second[1000] = 9
    assert repr(first) == repr(second)
    steps = [[Scaled(factors=first)], [Scaled(factors=second)]]
    sweep = run_on(VALUES, **QUICK, sweep={"preprocess": steps})
    assert np.array_equal(sweep.cells[1].embedding, run_on(VALUES, **QUICK, preprocess=steps[1]).embedding)
    assert not np.array_equal(sweep.cells[0].embedding, sweep.cells[1].embedding)


def test_a_shared_stage_repeats_its_notices_and_is_freed_once_unwanted():
    from manifold.runtime.observer import Journal, recording
    from manifold.spec.document import Document
    from manifold.spec.plan import plan_of

    raw = manifold.Dataset(VALUES)
    shared = SharedData(raw, [])

    def weights(k):
        with recording(Journal()) as journal:
            setup = shared.set_up(plan_of(Document({"data": raw, "affinity": Nearest(k=k)}), "features"))
            return weakref.ref(setup.problem.weights), journal.warnings

    (first, told), (second, told_again) = weights(4), weights(4)
    assert first() is second() is not None
    assert told == told_again == ["Took 4 neighbours."]
    weights(5)
    gc.collect()
    assert first() is None


def test_keys_that_change_together_and_data_in_the_lists():
    lists = {"data, affinity": [["school", "uniform_edges"], ["lesmis", "association"]], "seed": range(2)}
    sweep = manifold.run(QUICK | {"metrics": [], "sweep": lists})
    assert [(len(cell.embedding), cell.spec["affinity"]["name"]) for cell in sweep.cells] == [
        *[(42, "uniform_edges")] * 2,
        *[(77, "association")] * 2,
    ]


def test_a_swept_part_keeps_a_swept_parameter():
    sweep = run_on(
        VALUES, **QUICK, sweep={"affinity.neighbours": [35], "affinity": ["perplexity", "multiscale"]}
    )
    assert [cell.spec["affinity"]["neighbours"] for cell in sweep.cells] == [35, 35]


def test_equal_cells_run_once():
    with registered(nearest=Nearest):
        sweep = run_on(VALUES, **QUICK, sweep={"affinity": ["nearest", {"name": "nearest", "k": 5}]})
    assert sweep.cells[0].embedding is sweep.cells[1].embedding is not None
    assert list(sweep.table["affinity"]) == ["nearest", "nearest(k=5)"]


def test_failures_of_every_kind_leave_the_other_cells():
    affinities = ["perplexitee", "association", {"perplexity": 99}, "faulty", "perplexity"]
    with registered(faulty=Faulty), pytest.warns(manifold.Notice, match="4 of 5 cells failed"):
        sweep = run_on(VALUES, **QUICK, sweep={"affinity": affinities, "objective": ["kl"]})
    expected = [
        "Did you mean 'perplexity'",
        "needs similarities",
        "largest is 39",
        "KeyError: 'weights' (test_cells.py",
    ]
    for cell, words in zip(sweep.cells, expected, strict=False):
        assert words in cell.error
        assert cell.embedding is None
    assert list(np.isfinite(sweep.table["objective"])) == [False] * 4 + [True]
    assert list(sweep.table["sweep.objective"]) == ["kl"] * 5


def test_a_fault_in_the_first_cells_keys_or_data_is_that_cells_only():
    lists = {"data": [{"path": "absent.csv"}, {"name": "school"}], "dimensions": [0, 2]}
    sweep = manifold.run(QUICK | {"metrics": [], "sweep": lists})
    assert [cell.error is None for cell in sweep.cells] == [False, False, False, True]
    assert "absent.csv does not exist" in sweep.cells[1].error
