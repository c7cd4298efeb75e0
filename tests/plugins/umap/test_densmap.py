"""densMAP and the radii against their formulas. tests/benchmarks/densmap_pacmap.py compares them with umap-learn."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import manifold
from tests.support import (
    blobs,
    finite_differences,
    neighbours_kept,
    relative_error,
    run_on,
    setup_of,
    states_of,
)

ROWS = blobs(40)[0]
_GROUPS = np.arange(300) % 3
UNEVEN = np.random.default_rng(0).normal(size=(300, 4)) * 3.0 ** _GROUPS[:, None] + 60 * np.eye(4)[_GROUPS]


def plain_radii(rows, **affinity):
    links = setup_of(rows, method="umap", affinity=affinity).problem.weights.toarray().astype(float)
    return np.log(1e-8 + (links * cdist(rows, rows, "sqeuclidean")).sum(axis=1) / links.sum(axis=1))


@pytest.mark.parametrize("kernel", ["umap", "gaussian"])
def test_the_loss_is_umaps_and_the_shifted_correlation_which_acts_in_the_last_share(kernel):
    keys = {"precision": "double", "density": 3, "shift": 0.2, "share": 0.4}
    setup = setup_of(ROWS, method="densmap", kernel=kernel, dimensions=3, objective=keys)
    umap = setup_of(
        ROWS, method="umap", kernel=kernel, dimensions=3, objective={"precision": "double"}
    ).bind()
    wanted, linked = plain_radii(ROWS), setup.problem.weights.toarray() > 0

    def plain(points):
        s = cdist(points, points, "sqeuclidean")
        k = linked * setup.problem.kernel.similarity(s)
        radii = np.log(1e-3 + (k * s).sum(axis=1) / k.sum(axis=1))
        correlation = np.cov(wanted, radii, bias=True)[0, 1] / wanted.std() / np.sqrt(radii.var() + 0.2)
        return umap.measure(points) + 3 / 2 * (1 - correlation)

    loss, points = setup.bind(), 0.5 * np.random.default_rng(0).normal(size=(40, 3))
    early, late = loss.at(0.59).evaluate(points), loss.at(0.61).evaluate(points)
    assert [loss.measure(points), early.value, late.value] == pytest.approx([plain(points)] * 3)
    assert relative_error(late.gradient, finite_differences(plain, points)) < 1e-5
    assert np.array_equal(early.gradient, umap.evaluate(points).gradient)


def test_the_estimator_gives_radii_and_densmap_makes_them_agree():
    maps, correlations = [], []
    for densmap in (False, True):
        model = manifold.UMAP(n_neighbors=12, densmap=densmap, output_dens=True, random_state=0)
        points, given, drawn = model.fit_transform(UNEVEN)
        assert np.allclose(given, plain_radii(UNEVEN, neighbours=12), atol=1e-4)
        assert np.allclose(drawn, plain_radii(points.astype(float), neighbours=12), atol=1e-3)
        assert model.metrics_["density_correlation"] == pytest.approx(np.corrcoef(given, drawn)[0, 1])
        maps.append(points)
        correlations.append(model.metrics_["density_correlation"])
    assert correlations[0] < 0.5 and correlations[1] > 0.9
    assert neighbours_kept(UNEVEN, maps[1]) > neighbours_kept(UNEVEN, maps[0]) - 0.1


@pytest.mark.parametrize("off", ["dens_lambda", "dens_frac"])
def test_without_the_term_it_is_umap(off):
    maps = [
        manifold.UMAP(n_epochs=20, random_state=0, **keys).fit_transform(ROWS)
        for keys in ({}, {"densmap": True, off: 0})
    ]
    assert np.array_equal(*maps)


@pytest.mark.parametrize(
    "keys",
    [{"optimizer": "lbfgs"}, {"optimizer": "delta_bar_delta"}, {"affinity": "perplexity"}, {"dimensions": 5}],
)
def test_it_mixes_with_other_parts(keys):
    found = run_on(UNEVEN, method="densmap", metrics=["density"], **keys)
    assert found.metrics["density_correlation"] > 0.85
    assert (
        neighbours_kept(UNEVEN, found.embedding)
        > neighbours_kept(UNEVEN, run_on(UNEVEN, method="umap").embedding) - 0.12
    )


@pytest.mark.parametrize("unit", [1, 1e-7])
def test_a_method_that_keeps_distances_keeps_density_in_any_unit(unit):
    flat = unit * UNEVEN[:, :2]
    assert run_on(flat, method="classical_mds", metrics=["density"]).metrics["density_correlation"] > 0.999


def test_copies_and_a_row_without_neighbours_leave_the_others_their_map():
    rows = np.vstack([UNEVEN, np.repeat(UNEVEN[:1], 20, axis=0), np.full((1, 4), 1e4)])
    found = run_on(rows, method="densmap", affinity={"cutoff": 1e3}, metrics=["density"])
    assert np.isnan(found.findings.points["data_radius"]).nonzero()[0].tolist() == [320]
    assert found.metrics["density_correlation"] > 0.7 and neighbours_kept(UNEVEN, found.embedding[:300]) > 0.4


def test_the_same_bits_on_any_thread_count_and_after_resuming():
    spec = {
        "data": blobs(10_000)[0],
        "method": "densmap",
        "init": "pca",
        "optimizer": {"max_steps": 7},
        "metrics": [],
    }
    assert np.array_equal(*(manifold.run(spec, threads=threads).embedding for threads in (1, 3)))
    keys = {"method": "densmap", "optimizer": {"max_steps": 20}}
    states = states_of(setup_of(ROWS, **keys))
    for state in states[5], states[16]:
        resumed = states_of(setup_of(ROWS, **keys), replace(state, evaluation=None))
        assert np.array_equal(resumed[-1].coordinates, states[-1].coordinates)


@pytest.mark.parametrize("seed", [0, 7, 9])
def test_the_end_of_an_exaggeration_tears_no_cluster(seed):
    found = run_on(UNEVEN, method="densmap", metrics=["density"], optimizer="delta_bar_delta", seed=seed)
    assert found.metrics["density_correlation"] > 0.94
