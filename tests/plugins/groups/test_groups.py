import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

from tests.plugins.groups.judging import judged
from tests.support import blobs, run_on


def agreement(labels, findings):
    return adjusted_rand_score(labels, findings.points["group"])


def torn(points):
    """A map that shows the two halves of the data far apart."""
    return points[:, :2] + 50 * (points[:, :1] > np.median(points[:, 0]))


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.normal(size=(600, 5)),
        lambda rng: rng.random((600, 2)),
        lambda rng: rng.lognormal(size=(600, 20)),
        lambda rng: rng.poisson(2, (2_000, 2)).astype(float),
    ],
    ids=["gaussian", "uniform", "skewed", "counts"],
)
def test_a_gap_that_only_the_map_shows_is_not_believed(make):
    points = make(np.random.default_rng(0))
    found = judged(points, torn(points))
    assert found.numbers["groups"] == 1 and (found.points["group"] == 1).all()
    assert found.remarks["groups"].startswith("One group: the data shows no gap")


@pytest.mark.parametrize("make", [make_moons, lambda *a, **k: make_circles(*a, factor=0.5, **k)])
def test_curved_groups_stay_whole_and_apart(make):
    points, labels = make(600, noise=0.05, random_state=0)
    assert agreement(labels, judged(points, points)) > 0.98


def test_uneven_groups_are_numbered_largest_first():
    labels = np.repeat([0, 1, 2], [15, 900, 80])
    points = 12 * np.eye(3, 6)[labels] + np.random.default_rng(0).normal(size=(len(labels), 6))
    found = judged(points, points[:, :2])
    assert found.points["group"].tolist() == np.array([3, 1, 2])[labels].tolist()
    assert found.tables["groups"]["size"].tolist() == [900, 80, 15]


@pytest.mark.parametrize(
    "form, keys",
    [
        (np.asarray, {"method": "tsne"}),
        (np.asarray, {"method": "classical_mds", "dimensions": 5}),
        (np.asarray, {"method": "kernel_tsne", "train": 60}),
        (sparse.csr_array, {"dissimilarity": "cosine"}),
        (lambda points: squareform(pdist(points)), {"kind": "distances"}),
    ],
)
def test_every_kind_of_run_finds_separated_blobs(form, keys):
    points, labels = blobs(150)
    result = run_on(form(points), metrics=["groups"], **keys)
    assert result.metrics["groups"] == 3 and agreement(labels, result.findings) == 1
