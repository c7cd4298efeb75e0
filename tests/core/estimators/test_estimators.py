import pickle

import networkx
import numpy as np
import pytest
import sklearn.manifold
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold._t_sne import _kl_divergence
from sklearn.neighbors import KNeighborsClassifier, kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import manifold
from manifold_standard.kernels import Student
from tests.support import blobs, setup_of

FEATURES, LABELS = blobs()


def separates(coordinates):
    return KNeighborsClassifier(5).fit(coordinates, LABELS).score(coordinates, LABELS) == 1


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        manifold.Embedding(optimizer={"max_steps": 10}, metrics=[]),
        manifold.TSNE(max_iter=10),
        manifold.SpaceTimeSNE(max_iter=10),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_scikit_learns_estimator_checks(estimator):
    results = check_estimator(estimator, on_fail=None)
    assert {row["check_name"]: row["exception"] for row in results if row["status"] == "failed"} == {}
    assert sum(row["status"] == "passed" for row in results) > 40


def test_tsne_takes_every_argument_of_scikit_learns():
    arguments = sklearn.manifold.TSNE(random_state=0, max_iter=250, perplexity=10).get_params()
    model = manifold.TSNE(**arguments).fit(FEATURES)
    assert separates(model.embedding_)
    assert model.n_iter_ == 250
    assert model.n_features_in_ == 8


def test_learning_rate_multiplies_the_gradient_that_scikit_learn_uses():
    start = np.random.default_rng(0).normal(size=(90, 2))
    states = []
    options = {"init": start, "early_exaggeration": 1, "perplexity": 10, "max_iter": 100}
    model = manifold.TSNE(learning_rate=7.0, callback=lambda state: states.append(state) or True, **options)
    model.fit(FEATURES)
    affinity = squareform(setup_of(FEATURES, affinity={"perplexity": 10}).problem.weights.toarray())
    value, gradient = _kl_divergence(start.ravel(), affinity, 1, 90, 2)
    memory = states[0].memory
    assert states[0].value == pytest.approx(value, rel=1e-5)
    assert (memory["velocity"] / memory["gains"]).ravel() == pytest.approx(-7.0 * gradient, abs=1e-6)
    assert model.learning_rate_ == 7.0


def test_a_callback_stops_the_run_with_the_coordinates_it_saw():
    seen = []
    model = manifold.TSNE(callback=lambda state: seen.append(state.coordinates) or state.step == 7).fit(
        FEATURES
    )
    assert model.n_iter_ == len(seen) == 7
    assert np.array_equal(model.embedding_, seen[-1])


def test_a_flat_gradient_stops_the_run_after_the_exaggeration():
    assert manifold.TSNE(max_iter=200, min_grad_norm=1e3).fit(FEATURES).n_iter_ == 101


def test_effort_trades_steps_for_a_lower_objective():
    quick, slow = (
        manifold.TSNE(perplexity=5, effort=effort, random_state=0).fit(FEATURES) for effort in (0.05, 1)
    )
    assert slow.n_iter_ > 15 * quick.n_iter_
    assert slow.kl_divergence_ < quick.kl_divergence_


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (FEATURES, {"metric": "cosine"}),
        (FEATURES, {"metric": "manhattan"}),
        (FEATURES, {"metric": "minkowski", "metric_params": {"p": 3}}),
        (FEATURES, {"metric": "nan_euclidean"}),
        (FEATURES, {"metric": lambda a, b: np.abs(a - b).max()}),
        (FEATURES, {"method": "exact", "init": "random"}),
        (squareform(pdist(FEATURES)), {"metric": "precomputed"}),
        (kneighbors_graph(FEATURES, 31, mode="distance"), {"metric": "precomputed"}),
    ],
)
def test_metrics_and_methods_of_scikit_learn(values, options):
    assert separates(
        manifold.TSNE(perplexity=10, max_iter=150, random_state=0, **options).fit_transform(values)
    )


def test_parts_are_names_dicts_or_objects():
    maps = [
        manifold.Embedding(kernel=kernel, optimizer={"max_steps": 20}, random_state=3).fit_transform(FEATURES)
        for kernel in ("student", {"name": "student", "degrees_of_freedom": 1}, Student())
    ]
    assert np.array_equal(maps[0], maps[1])
    assert np.array_equal(maps[0], maps[2])


def test_new_rows_land_in_their_class_without_a_named_mapping():
    features, labels = blobs(180)
    training = features[:90].copy()
    pipeline = make_pipeline(StandardScaler(copy=False), manifold.TSNE(max_iter=200), KNeighborsClassifier(3))
    pipeline.fit(training, labels[:90])
    training[:] = 0
    assert pickle.loads(pickle.dumps(pipeline)).score(features[90:], labels[90:]) == 1


def test_a_graph_takes_new_nodes_by_their_links():
    club = networkx.karate_club_graph()
    model = manifold.Embedding("snest").fit(club)
    assert model.embedding_.shape == (34, 3)
    place = model.transform(np.isin(np.arange(34), [5, 6, 16])[None] * 1.0)
    assert np.linalg.norm((model.embedding_ - place)[:, :2], axis=1).argmin() in (5, 6, 16)
    with pytest.raises(manifold.DataError, match="takes 34 columns"):
        model.transform(FEATURES)


def test_space_time_columns():
    model = manifold.SpaceTimeSNE(3, time_components=2, max_iter=20).fit(FEATURES)
    assert model.embedding_.shape == (90, 5)
    assert model.spec_["kernel"]["time_dimensions"] == 2
