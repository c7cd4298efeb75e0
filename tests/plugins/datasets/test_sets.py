"""Each named data set against the sizes that its paper or publisher gives."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import manifold
from manifold.data.gate import admitted
from manifold.registry import installed
from tests.plugins.datasets.offline import forbid_downloads
from tests.support import setup_of

papers_data = pytest.mark.papers_data


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    forbid_downloads(monkeypatch)


@cache
def load(name, **options):
    return manifold.build(manifold.Source, {"name": name, **options}).load()


@pytest.fixture(scope="module", autouse=True)
def forgetting():
    yield
    load.cache_clear()


@pytest.mark.parametrize(
    ("name", "points", "entries"),
    [
        ("school", 42, 242),
        ("lesmis", 77, 508),
        pytest.param("nips17", 894, None, marks=papers_data),
        pytest.param("nips22", 1_418, 6_270, marks=papers_data),
        pytest.param("grqc", 5_241, 28_968, marks=papers_data),
        pytest.param("w1000", 1_000, 16_560, marks=papers_data),
        pytest.param("w5000", 5_000, 110_216, marks=papers_data),
    ],
)
def test_graphs_have_the_papers_points_and_entries(name, points, entries):
    data = load(name)
    weights = setup_of(data.values, kind=data.kind, affinity="association").problem.weights
    assert len(data) == len(data.ids) == points
    assert entries in (None, weights.nnz)
    assert weights.sum(axis=1).min() > 0


@pytest.mark.parametrize(
    ("name", "shape", "classes"),
    [
        ("digits", (1_797, 64), 10),
        ("swissroll", (900, 3), 0),
        pytest.param("letter", (20_000, 16), 26, marks=papers_data),
        pytest.param("usps", (9_298, 256), 10, marks=papers_data),
        pytest.param("mnist", (70_000, 784), 10, marks=papers_data),
        pytest.param("coil20", (1_440, 1_024), 20, marks=papers_data),
        pytest.param("faces", (698, 1_024), 0, marks=papers_data),
    ],
)
def test_tables_have_their_shape_and_each_row_its_own_label(name, shape, classes):
    data = load(name)
    assert data.values.shape == shape
    assert data.image_shape is None or np.prod(data.image_shape) == shape[1]
    assert all(len(column) == len(data) for column in data.extras.values())
    assert (0 if data.labels is None else len(set(data.labels))) == classes
    if classes:
        # Labels that were out of step with the rows, in any one of the files, would be right by chance only.
        some = admitted(data.subset(slice(-700, None)))
        products = some.values @ some.values.T
        distances = np.diag(products) - 2 * products + np.diag(np.full(700, np.inf))
        assert np.mean(some.labels[distances.argmin(axis=1)] == some.labels) > 0.5


def test_school_is_two_rings_and_their_teachers():
    data = load("school")

    def ties(name):
        return set(data.ids[data.values.toarray()[list(data.ids).index(name)] == 1])

    assert ties("B1") == {"B19", "B20", "B2", "B3", "teacher B"}
    assert ties("teacher A") == {f"A{seat}" for seat in range(1, 21)} | {"teacher B"}


@papers_data
def test_grqc_keeps_its_components_and_the_files_order():
    data = load("grqc")
    assert connected_components(data.values)[0] == 354
    assert list(data.ids[:2]) == ["3466", "937"]


@papers_data
def test_coauthors_are_counted_as_a_plain_loop_counts_them(papers):
    data = load("nips17")
    names = (papers / "nips/nips17.authors.key").read_text("latin-1").splitlines()
    row_of = {name: row for row, name in enumerate(data.ids)}
    joint = np.zeros((len(data), len(data)))
    for line in (papers / "nips/nips17.authors").read_text().splitlines():
        rows = [row_of[names[int(author)]] for author in line.split() if names[int(author)] in row_of]
        joint[np.ix_(rows, rows)] += 1
    assert np.array_equal(data.values.toarray() + np.diag(data.extras["papers"]), joint)
    assert data.extras["papers"].min() == 2


@papers_data
def test_a_word_is_the_cue_of_its_row(papers):
    from scipy.io import loadmat

    strengths = loadmat(papers / "usf_free_association/association1000.mat")["P"]
    assert np.array_equal(load("w1000").values.toarray(), strengths)


@papers_data
def test_word_roots_gather_their_forms():
    data = load("nips_words")
    assert data.values.shape[1] == 200 and 500 < len(data) < 1_000
    assert len({"network", "networks"} & set(data.ids)) == 1
    np.testing.assert_allclose((2**data.values - 1).sum(axis=1), data.extras["uses"])


@papers_data
def test_images_stand_upright():
    # A figure one is a vertical stroke, and the duck, seen from the side, lies with its body below its head.
    for name in ("usps", "mnist"):
        data = load(name)
        one = data.values[data.labels == 1].mean(axis=0).reshape(data.image_shape)
        assert one.sum(axis=0).std() > 1.5 * one.sum(axis=1).std()
    ducks = load("coil20").values[:72].mean(axis=0).reshape(32, 32)
    assert ducks[16:].sum() > 1.2 * ducks[:16].sum()


def test_the_swiss_rolls_true_coordinates_are_an_isometry():
    data = load("swissroll", rows=4_000, turns=2, height=10)
    flat = np.column_stack([data.extras["along"], data.extras["across"]])
    distances, nearest = KDTree(data.values).query(data.values, [2])
    np.testing.assert_allclose(np.linalg.norm(flat - flat[nearest[:, 0]], axis=1), distances[:, 0], rtol=2e-3)
    noisy = load("swissroll", rows=4_000, turns=2, height=10, noise=0.3)
    assert np.std(noisy.values - data.values) == pytest.approx(0.3, rel=0.03)
    assert len(set(load("swissroll", grid=True).extras["along"])) == 30


def test_a_selection_keeps_the_rows_order_and_names():
    whole, some = load("digits"), load("digits", classes=(6, "0"), per_class=4, rows=7)
    expected = np.sort([np.flatnonzero(whole.labels == label)[:4] for label in (0, 6)], axis=None)[:7]
    assert list(some.ids) == list(expected)
    assert np.array_equal(some.values, whole.values[expected])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("{name: digits, rows: 1798}", "has only 1,797"),
        ("{name: digits, classes: [10]}", "no class '10'. Choose from: 0, 1,"),
        ("{name: digits, per_class: 175}", "class 8 of digits has only 174"),
        ("{name: swissroll, rows: 90, grid: true}", "such as 100"),
        ("{name: swissroll, rows: 1000000000000}", "Ask for fewer `rows`"),
        ("{name: mnsit}", "Did you mean 'mnist'"),
    ],
)
def test_what_a_set_cannot_give_is_refused(cli, tmp_path, data, message):
    (tmp_path / "spec.yaml").write_text(f"data: {data}")
    code, output = cli("run", "spec.yaml")
    assert (code, output.count("\n")) == (2, 1)
    assert message in output


def test_the_manual_credits_every_set():
    page = (Path(__file__).parents[3] / "docs/datasets.md").read_text("utf-8")
    credits = page.partition("## Credits")[2]
    assert [name for name in installed().names("dataset") if f"`{name}`" not in credits] == []
