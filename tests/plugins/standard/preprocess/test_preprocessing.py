import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import StandardScaler

import manifold
from manifold_standard.preprocess import pca
from tests.support import setup_of

COUNTS = np.random.default_rng(0).poisson(np.linspace(0.3, 6, 12), (60, 12)).astype(float)
either_form = pytest.mark.parametrize("form", [np.array, sparse.csr_array])


def after(values, *steps):
    found = setup_of(values, preprocess=list(steps)).whole.values
    return found.toarray() if sparse.issparse(found) else found


@either_form
@pytest.mark.parametrize("unit", [1, 1e-25, 1e25])
def test_standardize(form, unit):
    values = np.column_stack([COUNTS, np.zeros(60)])
    expected = StandardScaler(with_mean=form is np.array).fit_transform(values)
    assert np.allclose(after(form(values * unit), "standardize"), expected)


def test_a_constant_column_standardizes_to_zero():
    assert not after(np.column_stack([COUNTS, np.full(60, 0.1)]), "standardize")[:, -1].any()


@either_form
@pytest.mark.parametrize("offset", [1, 0.5])
def test_log(form, offset):
    assert np.allclose(after(form(COUNTS), {"name": "log", "offset": offset}), np.log(offset + COUNTS))


@either_form
def test_log_names_a_value_out_of_its_range(form):
    values = COUNTS.copy()
    values[4, 2] = -3
    with pytest.raises(manifold.DataError, match="row 5, column '3' holds -3"):
        after(form(values), "log")


@either_form
@pytest.mark.parametrize(("ours", "theirs"), [("median", "median"), ("mean", "mean"), ("zero", "constant")])
def test_impute(form, ours, theirs):
    values = np.where(np.random.default_rng(1).random(COUNTS.shape) < 0.1, np.nan, COUNTS)
    expected = SimpleImputer(strategy=theirs).fit_transform(values)
    assert np.allclose(after(form(values), {"name": "impute", "strategy": ours}), expected)


@pytest.mark.parametrize("steps", [["impute", "one_hot"], ["one_hot", "impute"]])
def test_a_gap_in_a_text_column_takes_the_commonest_level(steps):
    frame = pd.DataFrame({"x": [1.5, 4, 2, 8, 3], "hue": ["red", None, "blue", "red", "red"]})
    result = manifold.run(
        {"data": {"values": frame, "categorical": "hue"}, "preprocess": steps, "method": "mds"}
    )
    data = result.outcome.problem.data
    assert data.columns == ("x", "hue=blue", "hue=red")
    assert data.values[:, 1:].tolist() == [[0, 1], [0, 1], [1, 0], [0, 1], [0, 1]]


@either_form
@pytest.mark.parametrize(
    ("values", "largest_direct"),
    [(COUNTS, 2000), (COUNTS.T, 2000), (COUNTS, 5)],
    ids=["tall", "wide", "large"],
)
def test_pca(form, values, largest_direct, monkeypatch):
    monkeypatch.setattr(pca, "_LARGEST_DIRECT", largest_direct)
    found, expected = after(form(values), {"name": "pca", "dimensions": 4}), PCA(4).fit_transform(values)
    assert np.allclose(found * np.sign((found * expected).sum(axis=0)), expected)


def test_pca_names_the_most_dimensions_that_it_can_keep():
    with pytest.raises(manifold.SpecError, match="the largest is 12"):
        after(COUNTS, {"name": "pca", "dimensions": 13})
