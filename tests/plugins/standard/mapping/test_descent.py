import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils import shuffle

import manifold
from manifold_standard.mapping.nearest import among, indexed, nearest
from tests.support import blobs, run_on, setup_of

DIGITS, CLASSES = shuffle(*load_digits(return_X_y=True), random_state=0)
OLD, NEW = DIGITS[:400], DIGITS[400:700]


@pytest.fixture(scope="module")
def fitted():
    return run_on(OLD, mapping={})


def recall(distances, places, old_places, k=10):
    true, drawn = (np.argsort(each, axis=1)[:, :k] for each in (distances, cdist(places, old_places)))
    return np.mean([len(set(one) & set(other)) for one, other in zip(true, drawn, strict=True)]) / k


def own_recall(rows, places, metric="euclidean"):
    """What the old rows keep among each other, leaving out each row itself."""
    return (11 * recall(cdist(rows, rows, metric), places, places, 11) - 1) / 10


def probabilities(distances, perplexity):
    gaps = np.square(distances) - np.square(distances).min()

    def shares(log_beta):
        return np.exp(-np.exp(log_beta) * gaps) / np.exp(-np.exp(log_beta) * gaps).sum()

    def excess(log_beta):
        return -np.sum(shares(log_beta) * np.log(shares(log_beta) + 1e-300)) - np.log(perplexity)

    return shares(optimize.brentq(excess, -30, 10))


@pytest.mark.parametrize(
    ("kernel", "similarity"),
    [
        ("student", lambda s: 1 / (1 + s)),
        ({"name": "student", "degrees_of_freedom": 3}, lambda s: (1 + s / 3) ** -2),
        ("gaussian", lambda s: np.exp(-s)),
    ],
)
def test_a_row_lands_in_a_minimum_of_its_own_share_of_the_divergence(kernel, similarity):
    result = run_on(OLD, kernel=kernel, mapping={"perplexity": 10})
    old = result.embedding
    total = (similarity(cdist(old, old, "sqeuclidean")).sum() - len(old)) / len(old)
    spacing, moves = np.median(np.sort(cdist(old, old), axis=1)[:, 1]), []
    for distances, place in zip(cdist(NEW[:40], OLD), result.model.transform(NEW[:40]), strict=True):
        near = np.argsort(distances, kind="stable")[:25]
        p = probabilities(distances[near], 10)

        def energy(y, near=near, p=p):
            k = similarity(np.square(old - y).sum(axis=1))
            return -p @ np.log(k[near]) + k.sum() / total

        moves.append(np.linalg.norm(optimize.minimize(energy, place).x - place) / spacing)
    assert np.median(moves) < 0.25  # distant points repel as cells
    assert np.quantile(moves, 0.9) < 1


@pytest.mark.parametrize("method", ["tsne", "umap", "snest", "ee", "pacmap", "densmap"])
def test_new_rows_keep_their_neighbours_as_old_ones_do_and_lie_apart_from_them(method):
    result = run_on(OLD, method=method, mapping="descent")
    old, new = result.embedding[:, :2], result.model.transform(NEW)[:, :2]
    assert recall(cdist(NEW, OLD), new, old) > own_recall(OLD, old) - 0.15
    judge = KNeighborsClassifier(1).fit(old, CLASSES[:400])
    assert (
        judge.score(new, CLASSES[400:700])
        > np.mean(CLASSES[judge.kneighbors()[1][:, 0]] == CLASSES[:400]) - 0.06
    )
    spacing = np.median(np.sort(cdist(old, old), axis=1)[:, 1])
    assert np.mean(cdist(new, old).min(axis=1) < spacing / 10) < 0.1


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"method": "tsne"}, "descent"),
        ({"method": "umap"}, "descent"),
        ({"method": "kernel_tsne"}, "normalized_gaussian"),
        ({"method": "isomap"}, "normalized_gaussian"),
        ({"mapping": {"width": 0.3}}, "normalized_gaussian"),
    ],
)
def test_where_it_is_the_default(keys, name):
    assert setup_of(OLD, **{"mapping": {}} | keys).plan.to_spec()["mapping"]["name"] == name


def test_a_row_has_the_same_bits_alone_in_any_batch_on_any_threads_and_after_a_save(fitted, tmp_path):
    places, order = fitted.model.transform(NEW), np.random.default_rng(0).permutation(len(NEW))
    assert np.array_equal(fitted.model.transform(NEW[order]), places[order])
    assert all(np.array_equal(fitted.model.transform(NEW[[row]])[0], places[row]) for row in (0, 7, 299))
    for threads in (1, 3):
        assert np.array_equal(
            manifold.run({"data": OLD, "mapping": {}, "metrics": []}, threads=threads).model.transform(NEW),
            places,
        )
    fitted.model.save(tmp_path / "model.npz")
    assert np.array_equal(manifold.Model.load(tmp_path / "model.npz").transform(NEW), places)


def test_a_training_row_gets_its_own_place(fitted):
    assert np.array_equal(fitted.model.transform(OLD), fitted.embedding)


def test_rows_unlike_any_are_marked_and_stay_near_the_map(fitted):
    placed = fitted.model.place(np.vstack([NEW, NEW[:2] + 50, NEW[:1] * 1e30]))
    assert np.flatnonzero(placed.points["far"]).tolist() == [300, 301, 302]
    assert abs(placed.coordinates).max() < 2 * abs(fitted.embedding).max()


@pytest.mark.parametrize("measure", ["euclidean", "cosine", "cityblock"])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(("offset", "outlier"), [(0, 1), (1e6, 1), (0, 1e9)])
def test_the_nearest_rows_are_those_of_all_distances(measure, form, offset, outlier):
    rng = np.random.default_rng(0)
    offset *= form is np.array and measure != "cosine"
    old, new = rng.normal(size=(4_500, 6)) + offset, rng.normal(size=(30, 6)) + offset
    old[0] *= outlier
    problem = setup_of(form(old), dissimilarity=measure, mapping={}).problem
    found = nearest(indexed(problem, problem.dissimilarity), problem.dissimilarity, form(new), 20)
    distances = cdist(new, old, measure)
    np.testing.assert_allclose(found.distances, np.sort(distances)[:, :20], rtol=1e-3)
    np.testing.assert_allclose(np.take_along_axis(distances, found.indices, 1), found.distances, rtol=1e-3)


@pytest.mark.parametrize("measure", ["euclidean", "cosine"])
@pytest.mark.parametrize(("noise", "coded"), [(1, True), (1e-4, False)])
def test_wide_rows_are_compared_as_integers_where_that_tells_neighbours_apart(measure, noise, coded):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(20, 150))[np.arange(4_330) % 20] + noise * rng.normal(size=(4_330, 150))
    rows[7] *= 1e3
    old, new = rows[:4_301], rows[4_295:]
    problem = setup_of(old, dissimilarity=measure, mapping={}).problem
    index = indexed(problem, problem.dissimilarity)
    found, distances = nearest(index, problem.dissimilarity, new, 20), cdist(new, old, measure)
    assert (index["rows"].dtype == np.int16) == coded
    assert not found.distances[:6, 0].any()
    for each in (np.sort(distances)[:, :20], np.take_along_axis(distances, found.indices, 1)):
        np.testing.assert_allclose(found.distances, each, rtol=2e-3, atol=1e-14)
    assert np.array_equal(
        nearest(index, problem.dissimilarity, new[9:10], 20).distances, found.distances[9:10]
    )


def test_unknown_distances_are_passed_over():
    dense = np.array([[3, np.nan, 1, 0], [np.nan, 2, np.nan, np.nan]])
    stored = sparse.csr_array(([3.0, 1, 0, 2], [0, 2, 3, 1], [0, 3, 4]))
    for table in (dense, stored):
        assert among(table, 2).indices.tolist() == [[3, 2], [1, -1]]


@pytest.mark.parametrize("keys", [{"dissimilarity": "cosine"}, {"dimensions": 5}, {"dimensions": 1}])
def test_it_follows_the_measure_and_axes_of_the_map(keys):
    lengths = np.random.default_rng(0).lognormal(size=(700, 1)) if "dissimilarity" in keys else 1
    rows, metric = DIGITS[:700] * lengths, keys.get("dissimilarity", "euclidean")
    result = run_on(rows[:400], mapping={}, **keys)
    kept = recall(cdist(rows[400:], rows[:400], metric), result.model.transform(rows[400:]), result.embedding)
    assert kept > own_recall(rows[:400], result.embedding, metric) - 0.2


@pytest.mark.parametrize("count", [3, 5, 12])
def test_a_tiny_map_takes_new_rows(count):
    values, labels = blobs(count + 30)
    result = run_on(values[:count], mapping={})
    homes = cdist(result.model.transform(values[count:]), result.embedding).argmin(axis=1)
    assert np.array_equal(labels[homes], labels[count:])


def test_a_measure_that_cannot_reach_new_rows_is_refused():
    with pytest.raises(manifold.SpecError, match="must measure new rows"):
        run_on(OLD, mapping={"dissimilarity": "geodesic"})


def test_distances_to_the_old_rows_place_a_row_as_its_features_do():
    result = run_on(cdist(OLD, OLD), kind="distances", mapping={})
    distances = cdist(NEW, OLD)
    places = result.model.transform(distances)
    assert recall(distances, places, result.embedding) > own_recall(OLD, result.embedding) - 0.15
    some = np.where(distances <= np.sort(distances)[:, 80:81], distances, np.nan)
    assert np.array_equal(result.model.transform(some), places)
    assert np.array_equal(result.model.transform(sparse.csr_array(np.nan_to_num(some))), places)
    assert result.model.place(distances[:2] + np.array([[0], [200]])).points["far"].tolist() == [0, 1]
    with pytest.raises(manifold.DataError, match="negative"):
        result.model.transform(-distances)
    with pytest.raises(manifold.DataError, match="400"):
        result.model.transform(distances[:, :-1])
    with pytest.raises(manifold.DataError, match=r"Row 1 .* no distance"):
        result.model.transform(distances * np.nan)


GRAPH = nx.relabel_nodes(nx.planted_partition_graph(4, 40, 0.3, 0.005, seed=0), "n{}".format)
LATE = list(GRAPH)[::10]
EARLY = nx.restricted_view(GRAPH, LATE, []).copy()


def block_of(names):
    return [int(name[1:]) // 40 for name in names]


@pytest.mark.parametrize("method", ["tsne", "umap", "snest"])
def test_new_nodes_join_their_communities_from_a_graph_a_list_or_a_table(method):
    result = manifold.run({"data": EARLY, "method": method, "mapping": {}, "metrics": []})
    placed = result.model.place(GRAPH)
    assert placed.points["id"].tolist() == LATE
    judge = KNeighborsClassifier(5).fit(result.embedding[:, :2], block_of(EARLY))
    assert judge.predict(placed.coordinates[:, :2]).tolist() == block_of(LATE)
    listed = result.model.place(nx.to_pandas_edgelist(GRAPH))
    order = pd.Index(listed.points["id"]).get_indexer(LATE)
    np.testing.assert_allclose(listed.coordinates[order], placed.coordinates)
    table = nx.to_pandas_adjacency(GRAPH).loc[LATE, sorted(EARLY)]
    np.testing.assert_allclose(result.model.transform(table), placed.coordinates)


def test_a_node_without_a_link_into_the_map_is_marked_and_a_foreign_graph_is_refused():
    model = manifold.run({"data": EARLY, "mapping": {}, "metrics": []}).model
    placed = model.place(nx.Graph([("a", "n1"), ("b", "a")]))
    assert dict(zip(placed.points["id"], placed.points["far"], strict=True)) == {"a": 0, "b": 1}
    with pytest.raises(manifold.DataError, match="names none of the map's points"):
        model.place(nx.path_graph(5))
    with pytest.raises(manifold.DataError, match="none to place"):
        model.place(EARLY)


def test_the_command_places_nodes_from_an_edge_list(cli):
    nx.to_pandas_edgelist(EARLY).to_csv("old.csv", index=False)
    nx.to_pandas_edgelist(GRAPH).to_csv("all.csv", index=False)
    assert cli("embed", "old.csv", "--kind", "edges", "--out", "run", "--set", "mapping={}")[0] == 0
    code, printed = cli("transform", "run", "all.csv", "--out", "placed.csv")
    assert code == 0, printed
    old, new = pd.read_csv("run/embedding.csv"), pd.read_csv("placed.csv")
    assert sorted(new["id"]) == sorted(LATE)
    judge = KNeighborsClassifier(5).fit(old[["x1", "x2"]], block_of(old["id"]))
    assert judge.predict(new[["x1", "x2"]]).tolist() == block_of(new["id"])


def test_train_fits_part_of_a_graph_or_of_a_distance_matrix():
    values, labels = blobs(160, classes=4)
    for data, groups in (
        (GRAPH, block_of(GRAPH)),
        (manifold.Dataset(cdist(values, values), "distances"), labels),
    ):
        result = manifold.run({"data": data, "train": 120, "metrics": []})
        seen, groups = result.columns["split"] == "train", np.array(groups)
        judge = KNeighborsClassifier(5).fit(result.embedding[seen], groups[seen])
        assert seen.sum() == 120
        assert judge.score(result.embedding[~seen], groups[~seen]) == 1
