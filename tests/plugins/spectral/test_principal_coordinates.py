import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist, pdist
from sklearn.decomposition import PCA

from tests.plugins.spectral.plain import pcoa
from tests.quality.samples import sample
from tests.support import relative_error, run_on

COUNTS = sample("counts", 60).values
MATRICES = {
    "bray_curtis": cdist(COUNTS, COUNTS, "braycurtis"),
    "squares": cdist(COUNTS, COUNTS, "sqeuclidean"),
    "paths": shortest_path(sample("tree", 40).values),
}


def scaled(values, kind="distances", metric="eigenvalues", **objective):
    return run_on(values, kind=kind, method="classical_mds", objective=objective, metrics=[metric])


@pytest.mark.parametrize("correction", [None, "lingoes", "cailliez"])
@pytest.mark.parametrize("name", MATRICES)
def test_map_spectrum_and_fit_are_the_dense_formulas(name, correction):
    points, values, constant = pcoa(MATRICES[name], correction)
    result = scaled(MATRICES[name], correction=correction)
    found = result.metrics
    assert relative_error(pdist(result.embedding), pdist(points)) < 1e-6
    assert relative_error(found["eigenvalues"], values) < 1e-6
    assert found["goodness_of_fit"] == pytest.approx(values[:2].sum() / np.abs(values).sum())
    assert found["goodness_of_fit_positive"] == pytest.approx(values[:2].sum() / values[values > 0].sum())
    assert found.get("correction") == pytest.approx(constant)
    assert (min(found["eigenvalues"]) < 0) == (correction is None)


@pytest.mark.parametrize("correction", ["lingoes", "cailliez"])
def test_euclidean_distances_need_no_correction_and_give_pcas_shares(correction):
    found = scaled(COUNTS, "features", correction=correction).metrics
    assert found["correction"] == 0
    assert found["goodness_of_fit"] == pytest.approx(PCA(2).fit(COUNTS).explained_variance_ratio_.sum())


def test_pieces_take_the_constant_of_the_one_that_needs_most():
    parts = nx.cycle_graph(12), nx.star_graph(5), nx.path_graph(4)
    constants = [pcoa(nx.floyd_warshall_numpy(part), "cailliez")[2] for part in parts]
    found = scaled(
        nx.to_scipy_sparse_array(nx.disjoint_union_all(parts)), "edges", correction="cailliez"
    ).metrics
    assert found["correction"] == pytest.approx(max(constants)) and min(found["eigenvalues"]) == 0


def test_on_many_rows_the_leading_values_are_exact_and_the_fit_is_an_estimate():
    counts = sample("counts", 450).values
    matrix = cdist(counts, counts, "braycurtis")
    exact, rough = (scaled(matrix, metric={"name": "eigenvalues", "rows": rows}) for rows in (450, 300))
    assert rough.metrics["eigenvalues"] == pytest.approx(exact.metrics["eigenvalues"][:2])
    assert rough.metrics["goodness_of_fit"] == pytest.approx(exact.metrics["goodness_of_fit"], abs=0.03)
    assert "goodness_of_fit" in rough.findings.estimates and not exact.findings.estimates
