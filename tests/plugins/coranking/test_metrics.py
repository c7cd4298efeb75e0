import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.manifold import trustworthiness
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors, kneighbors_graph

import manifold
from manifold.runtime.threads import using_threads
from manifold_coranking import ranks
from tests.support import blobs, run_on, setup_of

RANKING = ["quality", "coranking", "trustworthiness"]


def outcome_of(values, coordinates, train=None, **keys):
    whole = setup_of(values, **keys).problem
    whole = whole.replace(dimensions=coordinates.shape[1] - whole.time_dimensions)
    problem = whole if train is None else whole.replace(data=whole.data.subset(train))
    return manifold.Outcome(problem, None, manifold.State(coordinates), whole, coordinates, train)


def scored(outcome, *metrics):
    findings = manifold.Findings()
    for metric in metrics:
        findings |= manifold.build(manifold.Metric, metric).resolve(outcome.problem).score(outcome)
    return findings


def noisy_view(count=150, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(count, 5)) * [3, 2, 1, 1, 1]
    return values, values[:, :2] + 0.2 * rng.normal(size=(count, 2))


def plain_ranks(distances):
    distances = distances.copy()
    np.fill_diagonal(distances, -np.inf)
    return distances.argsort(axis=1).argsort(axis=1)


def plain_coranking(in_data, in_map):
    matrix = np.zeros((len(in_data),) * 2, int)
    np.add.at(matrix, (plain_ranks(in_data), plain_ranks(in_map)), 1)
    return matrix[1:, 1:]


@pytest.mark.parametrize("k", [1, 10, 74])
def test_trustworthiness_and_continuity_match_scikit_learn(k):
    values, view = noisy_view()
    found = scored(outcome_of(values, view), {"name": "trustworthiness", "k": k})
    assert found.numbers["trustworthiness"] == pytest.approx(trustworthiness(values, view, n_neighbors=k))
    assert found.numbers["continuity"] == pytest.approx(trustworthiness(view, values, n_neighbors=k))
    assert not found.estimates


def test_coranking_matches_its_definitions():
    values, view = noisy_view()
    found = scored(outcome_of(values, view), "coranking")
    matrix, sizes = plain_coranking(cdist(values, values), cdist(view, view)), np.arange(1, 150)
    kept = np.array([matrix[:k, :k].sum() / (150 * k) for k in sizes])
    lcmc = kept - sizes / 149
    best = lcmc.argmax() + 1
    rescaled = (149 * kept[:-1] - sizes[:-1]) / (149 - sizes[:-1])
    np.testing.assert_array_equal(found.arrays["coranking"], matrix)
    np.testing.assert_allclose(found.curves["q_nx"], kept)
    np.testing.assert_allclose(found.curves["lcmc"], lcmc, atol=1e-12)
    np.testing.assert_allclose(found.curves["r_nx"][:-1], rescaled, atol=1e-9)
    assert found.numbers == pytest.approx(
        {
            "q_local": kept[:best].mean(),
            "q_global": kept[best:].mean(),
            "r_nx_area": np.average(rescaled, weights=1 / sizes[:-1]),
            "k_max": best,
        }
    )


def test_large_ranks_are_binned_without_loss():
    values, view = noisy_view(700)
    found = scored(outcome_of(values, view), "coranking")
    starts = np.append(0, found.curves["coranking_k"][:-1])
    matrix = plain_coranking(cdist(values, values), cdist(view, view))
    assert len(starts) < 699
    binned = np.add.reduceat(np.add.reduceat(matrix, starts, axis=0), starts, axis=1)
    np.testing.assert_array_equal(found.arrays["coranking"], binned)


@pytest.mark.parametrize(
    "metric", ["quality", "coranking", {"name": "quality", "queries": 20, "every_row": True}]
)
def test_the_quality_column_is_each_points_share_of_neighbours_kept(metric):
    values, view = noisy_view()
    near = [NearestNeighbors(n_neighbors=10).fit(points).kneighbors()[1] for points in (values, view)]
    expected = [len(set(a) & set(b)) / 10 for a, b in zip(*near, strict=True)]
    np.testing.assert_allclose(scored(outcome_of(values, view), metric).points["quality"], expected)


def test_distance_order_is_spearmans_correlation():
    values, view = noisy_view(60)
    in_data, in_map = cdist(values, values), cdist(view, view)
    expected = [spearmanr(np.delete(in_data[i], i), np.delete(in_map[i], i))[0] for i in range(60)]
    assert scored(outcome_of(values, view), "quality").numbers["distance_order"] == pytest.approx(
        np.mean(expected)
    )


def test_sampled_scores_meet_the_exact_ones_within_honest_errors():
    values, view = noisy_view(500)
    exact = scored(outcome_of(values, view), *RANKING).numbers
    names = ["quality", "trustworthiness", "continuity", "r_nx_area", "q_global"]
    deviations = []
    for seed in range(25):
        found = scored(
            outcome_of(values, view, seed=seed), *({"name": name, "queries": 100} for name in RANKING)
        )
        assert found.numbers.keys() == found.estimates.keys() and not found.points
        assert found.numbers["q_local"] == pytest.approx(exact["q_local"], abs=0.06)
        deviations.append([(found.numbers[name] - exact[name]) / found.estimates[name] for name in names])
    spread = np.sqrt(np.mean(np.square(deviations), axis=0))
    assert (spread > 0.6).all() and (spread < 1.6).all(), spread


def test_ties_neither_cost_a_perfect_map_nor_help_a_blind_one():
    grid = np.repeat(np.indices((8, 8)).reshape(2, -1).T * 0.1, 2, axis=0)
    turned = grid @ [[0.6, 0.8], [-0.8, 0.6]]
    perfect = scored(outcome_of(grid, turned), *RANKING).numbers
    assert [perfect[name] for name in ("quality", "q_local", "trustworthiness")] == pytest.approx([1, 1, 1])
    one_hot = np.repeat(np.eye(3), 60, axis=0)
    blind = scored(outcome_of(one_hot, np.random.default_rng(0).normal(size=(180, 2))), *RANKING)
    assert abs(blind.numbers["r_nx_area"]) < 0.03
    assert "not alike" in blind.remarks["trust"] and "mean little" in blind.remarks["trust"]


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e6)])
def test_scores_do_not_depend_on_units(scale, shift):
    values, view = noisy_view()
    expected = scored(outcome_of(values, view), *RANKING).numbers
    found = scored(outcome_of(values * scale + shift, view / scale), *RANKING).numbers
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("space", "spread"), [("student", 1), ("gaussian", 30)])
def test_a_space_time_map_is_ranked_by_similarity(space, spread):
    values, view = noisy_view()
    view, times = spread * view, np.random.default_rng(1).normal(size=(150, 1))
    squares = cdist(view, view, "sqeuclidean")
    remoteness = (np.log1p(squares) if space == "student" else squares) - cdist(times, times, "sqeuclidean")
    labels = np.arange(150) % 2
    outcome = outcome_of(
        values, np.hstack([view, times]), labels=labels, kernel={"name": "spacetime", "space": space}
    )
    found = scored(outcome, "coranking", "knn_accuracy")
    np.testing.assert_array_equal(
        found.arrays["coranking"], plain_coranking(cdist(values, values), remoteness)
    )
    assert found.numbers["knn_accuracy"] == np.mean(
        labels[(plain_ranks(remoteness) == 1).argmax(axis=1)] == labels
    )


def test_gaps_in_a_matrix_are_left_out_of_both_orders():
    view = noisy_view()[1]
    gaps = np.triu(np.random.default_rng(0).random((150, 150)) < 0.2, 1)
    distances = np.where(gaps | gaps.T, np.nan, cdist(view, view))
    found = scored(outcome_of(distances, view, kind="distances", method="mds"), *RANKING).numbers
    assert [
        found[name] for name in ("quality", "trustworthiness", "continuity", "r_nx_area")
    ] == pytest.approx([1] * 4)


def test_a_neighbour_list_scores_as_the_full_matrix_does_as_far_as_it_reaches():
    values, view = noisy_view()
    full = scored(outcome_of(values, view), *RANKING)
    lists = sparse.csr_array(kneighbors_graph(values, 20, mode="distance"))
    with pytest.warns(manifold.Notice, match="understated"):
        found = scored(outcome_of(lists, view, kind="distances"), *RANKING)
    np.testing.assert_allclose(found.curves["q_nx"][:20], full.curves["q_nx"][:20])
    assert found.numbers["continuity"] == pytest.approx(full.numbers["continuity"])
    assert found.numbers["quality"] == pytest.approx(full.numbers["quality"])
    assert "q_global" not in found.numbers and "distance_order" not in found.numbers


def test_other_components_count_as_far_and_an_isolated_node_has_no_score():
    steps = np.random.default_rng(0).uniform(1, 2, 19)
    chain, line = np.diag(1 / steps, 1), np.append(0, np.cumsum(steps))
    graph = sparse.block_diag([chain + chain.T, chain + chain.T, [[0]]])
    apart, mixed = (np.concatenate([line, line + gap, [-500]])[:, None] for gap in (200, 0.1))
    found = scored(outcome_of(graph, apart, kind="edges"), *RANKING)
    assert found.numbers["quality"] == found.numbers["trustworthiness"] == 1
    assert np.isnan(found.points["quality"]).tolist() == [False] * 40 + [True]
    assert scored(outcome_of(graph, mixed, kind="edges"), "quality").numbers["quality"] < 0.6


def test_a_map_is_judged_by_the_plain_measure():
    values, view = noisy_view()
    expected = scored(outcome_of(values, view), *RANKING).numbers
    assert scored(outcome_of(values, view, dissimilarity="geodesic"), *RANKING).numbers == expected


def test_ranks_are_computed_once_for_each_map(monkeypatch):
    calls, ranked = [], ranks._ranked
    monkeypatch.setattr(ranks, "_ranked", lambda *arguments: calls.append(1) or ranked(*arguments))
    values, view = noisy_view()
    outcome = outcome_of(values, view)
    first = scored(outcome, "coranking", "trustworthiness")
    assert len(calls) == 1
    other = manifold.Outcome(outcome.problem, None, outcome.state, outcome.whole, values[:, 2:4])
    assert scored(other, "coranking").numbers["q_local"] < first.numbers["q_local"]


def test_threads_do_not_change_a_score():
    values, view = noisy_view(900)
    found = []
    for threads in (1, 2):
        with using_threads(threads):
            found.append(scored(outcome_of(values, view), "quality", {"name": "coranking", "queries": 600}))
    assert (found[0].numbers, found[0].estimates) == (found[1].numbers, found[1].estimates)


def test_a_split_is_judged_alone():
    values, view = noisy_view()
    found = scored(outcome_of(values, view, np.arange(50)), {"name": "trustworthiness", "split": "test"})
    expected = trustworthiness(values[50:], view[50:], n_neighbors=10)
    assert found.numbers["trustworthiness_test"] == pytest.approx(expected)


@pytest.mark.parametrize("k", [1, 3])
def test_accuracy_matches_scikit_learn_under_each_protocol(k):
    values, view = noisy_view()
    labels = np.where(values[:, 0] + values[:, 2] > 0, "up", "down")
    found = scored(outcome_of(values, view, np.arange(60), labels=labels), {"name": "knn_accuracy", "k": k})

    def accuracy(pool, asked=None):
        classifier = KNeighborsClassifier(k).fit(view[pool], labels[pool])
        return np.mean(classifier.predict(None if asked is None else view[asked]) == labels[asked or pool])

    assert found.numbers == pytest.approx(
        {
            "knn_accuracy": accuracy(slice(150)),
            "knn_accuracy_train": accuracy(slice(60)),
            "knn_accuracy_test": accuracy(slice(60), slice(60, 150)),
            "knn_accuracy_test_loo": accuracy(slice(60, 150)),
        }
    )


def test_a_duplicate_is_a_neighbour_but_a_point_is_not_its_own():
    values = noisy_view(40)[0]
    twins = np.repeat(values[:20, :2], 2, axis=0)
    assert (
        scored(outcome_of(values, twins, labels=np.arange(40) % 2), "knn_accuracy").numbers["knn_accuracy"]
        == 0
    )


def test_rows_without_a_label_neither_vote_nor_count():
    values, labels = blobs()
    labels = np.where(np.arange(90) % 4, labels, np.nan)
    assert scored(outcome_of(values, values, labels=labels), "knn_accuracy").numbers["knn_accuracy"] == 1


def test_an_impossible_k_names_the_largest():
    with pytest.raises(manifold.SpecError, match="largest is 44"):
        setup_of(blobs()[0], metrics=[{"name": "trustworthiness", "k": 45}])


@pytest.mark.parametrize("count", [2, 3, 5])
def test_tiny_data_is_scored(count):
    values = noisy_view(count)[0][:, :2]
    found = run_on(values, method="classical_mds", metrics=RANKING)
    assert found.metrics["quality"] == found.metrics["q_local"] == found.metrics["trustworthiness"] == 1
    assert "too few rows" in found.findings.remarks["trust"]


@pytest.mark.parametrize("kind", ["features", "distances", "similarities", "edges"])
def test_every_run_says_how_far_it_can_be_trusted(kind):
    points = noisy_view(40)[1]
    distances = cdist(points, points)
    values = {"features": points, "distances": distances}.get(kind, 1 / (distances + np.eye(40)))
    result = manifold.run({"data": manifold.Dataset(values, kind), "method": "classical_mds"})
    assert result.metrics["quality"] == 1
    assert "nearly always alike" in result.findings.remarks["trust"]
