import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist, squareform

import manifold
from manifold_dictionary.network import BASES, Network
from tests.support import blobs, finite_differences, relative_error, run_on, setup_of

VALUES = blobs(24, 6)[0]
MEASURES = {"measures": ["euclidean", "chebyshev", "cosine"]}
VARIANTS = [
    {},
    {"drift_penalty": 0},
    {"form": "linear", "drift_penalty": 0},
    {"form": "linear", "drift_penalty": 0.5},
    {"prototypes": 0.4, "drift_penalty": 0.5, "basis": "gaussian"},
    {"prototypes": 0.4, "relevance": True},
    {"scaled_steps": False, "relevance": True, "basis": "multiquadric"},
]


def learn(values=VALUES, dissimilarity=MEASURES, **parameters):
    return run_on(values, method="dictionary_mds", dissimilarity=dissimilarity, optimizer=parameters)


def task_of(weighting="elastic", **parameters):
    setup = setup_of(
        VALUES,
        method="dictionary_mds",
        dissimilarity=MEASURES,
        objective={"weighting": weighting},
        optimizer=parameters,
    )
    coordinates = setup.plan.init.start(setup.problem)
    return setup.plan.optimizer._task(setup.problem, setup.bind(), coordinates), coordinates


@pytest.mark.parametrize("parameters", VARIANTS, ids=str)
def test_learning_descends_and_resumes_bit_for_bit(parameters):
    setup = setup_of(
        VALUES, method="dictionary_mds", dissimilarity=MEASURES, optimizer=parameters | {"max_steps": 8}
    )
    optimizer, problem, loss = setup.plan.optimizer, setup.problem, setup.bind()
    states = list(optimizer.steps(problem, loss, manifold.State(setup.plan.init.start(problem))))
    assert (np.diff([state.value for state in states]) <= 1e-12).all()
    assert (
        states[-1].value
        < run_on(VALUES, method="dictionary_mds", dissimilarity=MEASURES, optimizer="scg").metrics[
            "objective"
        ]
    )
    for state in states[1:-1:2]:
        assert np.array_equal(
            list(optimizer.steps(problem, loss, state))[-1].coordinates, states[-1].coordinates
        )


@pytest.mark.parametrize("parameters", VARIANTS, ids=str)
def test_the_report_describes_the_learned_dissimilarity(parameters):
    result = learn(**parameters, max_steps=5)
    learned = squareform(result.findings.arrays["dissimilarity"])  # which refuses asymmetry and a diagonal
    start, mapped = (
        squareform(result.outcome.problem.distances.pairs(), checks=False),
        pdist(result.embedding),
    )
    assert learned.min() > 0 and learned.mean() == pytest.approx(start.mean())
    stress, penalty = np.sum((1 - mapped / learned) ** 2), np.sum((1 - learned / start) ** 2)
    assert result.metrics["learned_stress"] == pytest.approx(stress)
    assert result.metrics["objective"] == pytest.approx(stress + parameters.get("drift_penalty", 1) * penalty)
    assert result.metrics["starting_stress"] == pytest.approx(np.sum((1 - mapped / start) ** 2))
    cosine = learned @ start / np.linalg.norm(learned) / np.linalg.norm(start)
    assert result.metrics["drift"] == pytest.approx(np.sqrt(1 - cosine**2))


@pytest.mark.parametrize("weighting", ["uniform", "sammon", "elastic"])
def test_the_gradient_of_the_weights_includes_penalty_and_rescaling(weighting):
    task, coordinates = task_of(weighting, form="linear", drift_penalty=0.7)
    shares = np.array([0.6, 0.1, 0.3])
    current = task.candidate({"shares": shares})

    def value(at):
        trial = task.candidate({"shares": at})
        return trial.value(coordinates * trial.scale / current.scale)

    found = task.form.gradient(task.pull(current, coordinates))
    assert relative_error(found, finite_differences(value, shares)) < 1e-6


@pytest.mark.parametrize("basis", BASES)
def test_the_network_follows_the_papers_equations(basis):
    problem = setup_of(VALUES, method="dictionary_mds", dissimilarity=MEASURES).problem
    entries, start = problem.dissimilarity.entries(problem), problem.distances.pairs()
    prototypes, columns = np.arange(0, 24, 3), np.arange(1, 24, 5)
    network = Network(entries, start, prototypes, columns, basis, True, True)
    inputs = np.hstack([matrix[:, columns] for matrix in entries.matrices]).astype(float)
    first = network.first()
    squares = cdist(inputs, inputs[prototypes], "sqeuclidean", w=first["relevances"])

    def activations(relevances):
        weighted = cdist(inputs, inputs[prototypes], "sqeuclidean", w=relevances)
        return BASES[basis][0](weighted / np.median(squares[squares > 0]))

    weights = np.linalg.pinv(activations(first["relevances"])) @ start
    assert relative_error(first["outputs"], activations(first["relevances"]) @ weights) < 1e-8
    shadow = first["outputs"] + np.random.default_rng(0).normal(size=start.shape)
    expected = finite_differences(
        lambda h: np.sum((shadow - activations(h) @ weights) ** 2) / 2, first["relevances"]
    )
    found = network.relevance_gradient(
        network.layer(first["relevances"]), first["outputs"], shadow - first["outputs"]
    )
    assert relative_error(found, expected) < 1e-5


def test_the_linear_form_finds_the_measure_that_fits_a_plane():
    rng = np.random.default_rng(0)
    measures = [
        {"name": "matrix", "values": squareform(pdist(rng.random((30, width))))} for width in (9, 2, 9)
    ]
    result = learn(rng.random((30, 2)), {"measures": measures}, form="linear", drift_penalty=0)
    assert result.metrics["measures"] == ["matrix (1)", "matrix (2)", "matrix (3)"]
    assert result.metrics["weights"][1] > 0.98 and sum(result.metrics["weights"]) == pytest.approx(1)


def test_a_larger_penalty_leaves_less_drift_and_more_stress():
    results = [learn(drift_penalty=penalty).metrics for penalty in (0, 1, 10)]
    assert (np.diff([metrics["drift"] for metrics in results]) < 0).all()
    assert (np.diff([metrics["learned_stress"] for metrics in results]) > 0).all()


def test_a_rate_that_is_far_too_high_is_cut_until_it_serves():
    result = learn(scaled_steps=False, drift_penalty=0, rate=1e4)
    assert result.metrics["learned_stress"] < 0.5 * result.history[0]["objective"]


def test_fewer_prototypes_leave_more_stress():
    assert (
        np.diff([learn(prototypes=share, drift_penalty=0).metrics["objective"] for share in (1, 0.5, 0.2)])
        > 0
    ).all()


@pytest.mark.parametrize("parameters", VARIANTS, ids=str)
def test_unknown_pairs_stay_unknown(parameters):
    distances = pdist(VALUES)
    distances[::7] = np.nan
    result = run_on(
        squareform(distances),
        kind="distances",
        method="dictionary_mds",
        optimizer=parameters | {"max_steps": 5},
    )
    assert np.array_equal(np.isnan(result.findings.arrays["dissimilarity"]), np.isnan(squareform(distances)))
    assert np.isfinite(result.metrics["drift"])


def test_a_saved_dissimilarity_equals_one_learned_in_place(cli, tmp_path):
    np.save(tmp_path / "rows.npy", VALUES)
    spec = {"data": {"path": "rows.npy"}, "method": "dictionary_mds", "dissimilarity": MEASURES}
    (tmp_path / "spec.yaml").write_text(json.dumps(spec | {"optimizer": {"form": "linear"}}))
    code, printed = cli("run", "spec.yaml", "--out", "learned")
    assert code == 0 and "drifted" in printed
    assert {"weights.png", "shepard.png", "learned_shepard.png"} <= {
        path.name for path in (tmp_path / "learned").iterdir()
    }
    saved, in_place = (
        run_on(VALUES, method="isomap", dissimilarity={"base": base}).embedding
        for base in (
            {"name": "matrix", "path": tmp_path / "learned"},
            {"name": "learned", "form": "linear", **MEASURES},
        )
    )
    assert np.allclose(saved, in_place)
    assert not np.allclose(pdist(saved), pdist(run_on(VALUES, method="isomap").embedding), rtol=0.1)


@pytest.mark.parametrize(
    ("keys", "remedy"), [({"dissimilarity": "cosine"}, "dictionary"), ({"objective": "kl"}, "stress")]
)
def test_parts_that_cannot_be_learned_are_refused(keys, remedy):
    with pytest.raises(manifold.SpecError, match=f"would fit: {remedy}"):
        setup_of(VALUES, method="dictionary_mds", **keys)
