import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import manifold
from manifold.anchoring.anchors import Anchors
from manifold.anchoring.tether import tethered
from tests.support import blobs, finite_differences, neighbours_kept, relative_error, run_on, setup_of

DIGITS, CLASSES = load_digits(return_X_y=True)
IDS = np.array([f"row {row}" for row in range(len(DIGITS))])
DOUBLE = {"precision": "double"}


def fit(rows, **keys):
    return manifold.run({"data": manifold.Dataset(DIGITS[rows], ids=IDS[rows]), "metrics": [], **keys})


def frame(result, rows):
    return pd.DataFrame(result.embedding, index=IDS[rows])


def moved(before, after):
    return np.median(np.linalg.norm(after - before, axis=1)) / np.ptp(before, axis=0).max()


@pytest.mark.parametrize("strength", [1.0, 300.0, np.inf])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("method", ["tsne", "snest", "umap", "sammon"])
def test_the_gradient_matches_finite_differences(method, weighted, strength):
    rng = np.random.default_rng(0)
    data = manifold.Dataset(blobs(14)[0], row_weights=rng.integers(1, 4, 14) if weighted else None)
    setup = setup_of(data.values, method=method, objective={} if method == "sammon" else DOUBLE, data=data)
    shape = setup.problem.shape
    anchors = Anchors(np.arange(3, 12), 5 + rng.normal(size=(9, shape[1])) / 2, 14, strength)
    loss, at = tethered(setup.bind(), anchors, setup.problem), rng.normal(size=shape) / 2
    expected = finite_differences(lambda y: loss.evaluate(y).value, at)
    assert relative_error(loss.evaluate(at).gradient, expected) < 1e-5


@pytest.mark.parametrize("strength", [0.1, 1.0, 1000.0])
def test_the_loss_is_the_objective_and_a_spring_on_each_anchored_row(strength):
    rng, setup = np.random.default_rng(0), setup_of(blobs(20)[0], objective=DOUBLE)
    at, plain = 10 * rng.normal(size=(20, 2)), setup.bind()
    anchors = Anchors(np.arange(12), at[:12] + 0.01 * rng.normal(size=(12, 2)), 20, strength)
    loss = tethered(plain, anchors, setup.problem)
    places = loss.places(at)
    springs = 0.001 * strength * plain.stiffness() / 2 * np.square(places[:12] - anchors.places).sum()
    assert loss.measure(at) - plain.measure(places) == pytest.approx(springs, rel=1e-4)


@pytest.mark.parametrize(("strength", "leash"), [(0.5, 0.05), (1, 0.025), (30, 0.025)])
def test_no_pull_moves_the_rows_beyond_the_leash(strength, leash):
    rng, setup = np.random.default_rng(0), setup_of(blobs(20)[0])
    anchors = Anchors(np.arange(12), rng.normal(size=(12, 2)), 20, strength)
    moves = (
        tethered(setup.bind(), anchors, setup.problem).places(1e3 * rng.normal(size=(20, 2)))[:12]
        - anchors.places
    )
    width = np.ptp(anchors.places, axis=0).max()
    assert np.sqrt(np.square(moves).sum(axis=1).mean()) == pytest.approx(leash * width)


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "tsne"},
        {"method": "umap"},
        {"method": "snest"},
        {"method": "ee"},
        {"method": "pacmap"},
        {"method": "sammon"},
        {"method": "tsne", "optimizer": "lbfgs"},
        {"method": "tsne", "dimensions": 3, "objective": {"engine": "tree"}},
        {"method": "sne", "optimizer": "spectral_direction"},
    ],
    ids=str,
)
def test_a_refit_keeps_old_rows_in_place_and_is_as_good_as_a_free_one(keys):
    old, rows = np.arange(300), np.arange(20, 360)[::-1]
    first = frame(fit(old, **keys), old)
    second, free = (frame(fit(rows, seed=1, **keys, **more), rows) for more in ({"anchor": first}, {}))
    kept = IDS[20:300]
    assert moved(first.loc[kept].to_numpy(), second.loc[kept].to_numpy()) < 0.03
    space = keys.get("dimensions", 2)
    ours, theirs = (neighbours_kept(DIGITS[rows], each.to_numpy()[:, :space]) for each in (second, free))
    assert ours > theirs - 0.025


@pytest.mark.parametrize(
    "optimizer",
    [
        "delta_bar_delta",
        "adam",
        "lbfgs",
        "scg",
        "bold_driver",
        "spectral_direction",
        "homotopy",
        "pressure_points",
    ],
)
def test_pinned_rows_do_not_move_at_all_and_new_ones_join_their_kind(optimizer):
    values, labels = blobs(60)
    pins = run_on(values[:45], method="ee").embedding + np.array([1e3, -0.1])
    anchor = {"given": pins, "strength": ".inf"}
    places = run_on(values, method="ee", optimizer=optimizer, anchor=anchor).embedding
    assert np.array_equal(places[:45], pins)
    assert np.array_equal(labels[cdist(places[45:], pins).argmin(axis=1)], labels[45:])


def test_a_few_pins_arrange_their_clusters():
    values, labels = blobs(150)
    pins = np.array([[-20.0, 0], [20, 0], [0, 30]])
    places = run_on(values, anchor={"given": pins, "strength": np.inf}).embedding
    assert np.array_equal(places[:3], pins)
    assert np.array_equal(cdist(places, pins).argmin(axis=1), labels)
    assert neighbours_kept(values, places) > neighbours_kept(values, run_on(values).embedding) - 0.04


def test_a_stronger_anchor_moves_the_rows_less():
    first = frame(fit(np.arange(200)), np.arange(200))
    refits = (fit(np.arange(300), anchor={"given": first, "strength": each}) for each in (0.1, 1, 100))
    weak, usual, strong = (moved(first.to_numpy(), each.embedding[:200]) for each in refits)
    assert weak > usual > strong > 0


@pytest.mark.parametrize("method", ["tsne", "umap"])
@pytest.mark.parametrize("strength", [1, np.inf])
def test_a_wholly_new_class_gets_a_place_of_its_own(method, strength):
    old, new = np.flatnonzero(CLASSES[:600] != 4), CLASSES[:600] == 4
    anchor = {"given": frame(fit(old, method=method), old), "strength": strength}
    places = fit(np.arange(600), method=method, anchor=anchor).embedding
    assert new[np.argsort(cdist(places[new], places))[:, 1:11]].mean() > 0.93


def test_a_graph_is_anchored_by_its_names():
    graph = nx.les_miserables_graph()
    early = graph.subgraph(list(graph)[:65]).copy()
    first = pd.DataFrame(manifold.run({"data": early, "metrics": []}).embedding, index=list(early))
    second = manifold.run({"data": graph, "anchor": first[::-1], "metrics": [], "seed": 3})
    assert moved(first.to_numpy(), pd.DataFrame(second.embedding, list(graph)).loc[first.index]) < 0.03


@pytest.mark.parametrize(
    ("anchor", "message"),
    [
        (pd.DataFrame(np.eye(3, 2), index=IDS[[0, 1, 1]]), "'row 1' occurs more than once"),
        (pd.DataFrame(np.eye(3, 2), index=list("abc")), r"No row .* ids such as 'a'.* such as 'row 0'"),
        (np.eye(5, 2), "The anchor has no ids"),
        (pd.DataFrame(np.eye(3), index=IDS[:3]), "has 3 axes"),
        (
            pd.DataFrame(np.eye(3, 2), index=IDS[:3], columns=["x1", "t1"]),
            r"\(x1, t1\), and this map has x1, x2",
        ),
        (pd.DataFrame([[0, 1], [np.nan, 1]], index=IDS[:2]), "missing"),
        ({"given": np.eye(40, 2), "strength": -1}, "`anchor.strength` should be greater than 0"),
        ({"strength": 2}, "needs a `path`"),
        ("no such run", "no such run"),
    ],
)
def test_a_wrong_anchor_is_refused(anchor, message):
    with pytest.raises(manifold.ManifoldError, match=message):
        fit(np.arange(40), anchor=anchor)


def test_repeated_ids_in_the_data_and_a_solver_that_does_not_descend_are_refused():
    anchor = pd.DataFrame(np.eye(3, 2), index=IDS[:3])
    with pytest.raises(manifold.DataError, match="'row 0'"):
        fit(np.r_[0, :40], anchor=anchor)
    with pytest.raises(manifold.SpecError, match="anchor"):
        fit(np.arange(40), anchor=anchor, method="laplacian_eigenmap")


def test_the_commands_refit_and_compare_and_the_saved_spec_gives_the_same_map(cli):
    table = pd.DataFrame(DIGITS[:240]).add_prefix("p").assign(id=IDS[:240])
    table[:200].to_csv("week1.csv", index=False)
    table[:9:-1].to_csv("week2.csv", index=False)
    assert cli("embed", "week1.csv", "--out", "one")[0] == 0
    code, printed = cli("embed", "week2.csv", "--out", "two", "--anchor", "one")
    assert code == 0 and "190 rows kept, 40 new, 10 gone" in " ".join(printed.split())
    one, two = (pd.read_csv(f"{run}/embedding.csv", index_col="id")[["x1", "x2"]] for run in ("one", "two"))
    assert moved(one[10:].to_numpy(), two.loc[one.index[10:]].to_numpy()) < 0.03
    assert cli("compare", "one", "two", "--out", "changes")[0] == 0
    assert sorted(pd.read_csv("changes/changes.csv")["id"]) == sorted(IDS[:240])
    assert cli("run", "two/spec.yaml", "--out", "again")[0] == 0
    assert pd.read_csv("again/embedding.csv", index_col="id")[["x1", "x2"]].equals(two)


def test_the_estimators_take_an_anchor_and_an_update():
    first = manifold.Embedding("tsne").fit(DIGITS[:250]).embedding_
    assert moved(first, manifold.Embedding("tsne", anchor=first).fit_transform(DIGITS[:300])[:250]) < 0.03
    model = manifold.UMAP(random_state=0).fit(DIGITS[:250])
    before = model.embedding_.copy()
    model.update(DIGITS[250:300])
    assert moved(before, model.embedding_[:250]) < 0.03
    free = manifold.UMAP(random_state=0).fit_transform(DIGITS[:300])
    assert neighbours_kept(DIGITS[:300], model.embedding_) > neighbours_kept(DIGITS[:300], free) - 0.025
    assert np.allclose(model.transform(DIGITS[290:300]), model.embedding_[290:])
