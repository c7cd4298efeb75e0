"""Rounding is not taken for signal, and float32 is not copied to float64."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics.pairwise import cosine_similarity

import manifold
from manifold.data.dataset import Narrow
from tests.support import blobs, run_on, setup_of

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_standardize_leaves_rounding_unscaled_and_scales_small_true_differences(kind, form):
    factors = RNG.uniform(1, 9, 200).astype(kind)
    rounded, small = kind(0.1) * factors / factors, (1 + 1e-3 * RNG.normal(size=200)).astype(kind)
    assert np.ptp(rounded) > 0
    rows = np.column_stack([factors, rounded, small])
    scaled = setup_of(form(rows), preprocess=["standardize"]).problem.dense_features
    assert scaled.std(axis=0) == pytest.approx([1, 0, 1], abs=1e-6)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("shift", [1, 10])
def test_cosine_distances_of_copies_are_clipped_and_a_true_negative_is_not(shift, form):
    vectors = (RNG.normal(size=(100, 384)) + shift).astype(np.float32)
    distances = 1 - cosine_similarity(np.vstack([vectors, vectors[:50]]))
    assert distances.min() < 0
    setup = setup_of(form(distances), kind="distances")
    assert np.allclose(np.nan_to_num(setup.problem.distances.pairs()), distances, atol=2e-6)
    distances[3, 5] = distances[5, 3] = -1e-4
    with pytest.raises(manifold.DataError, match="row 4, column 6 is negative"):
        setup_of(form(distances), kind="distances")


@pytest.mark.parametrize("keys", [{}, {"dissimilarity": "cosine"}, {"preprocess": ["pca"]}], ids=str)
def test_a_whole_run_makes_no_float64_copy_of_a_mapped_file(keys, tmp_path, monkeypatch):
    np.save(tmp_path / "rows.npy", blobs(300, 80)[0].astype(np.float32))
    rows = np.load(tmp_path / "rows.npy", mmap_mode="r")
    expected = run_on(rows.astype(np.float64), **keys)
    monkeypatch.setattr(Narrow, "wide", property(lambda self: pytest.fail("widened")))
    result = manifold.run({"data": rows, **keys}, out=tmp_path / "run")
    assert np.shares_memory(result.data.stored, rows)
    assert np.array_equal(result.embedding, expected.embedding)
    assert result.data.checksum() == expected.data.checksum()


def test_a_part_still_gets_float64():
    rows = blobs()[0].astype(np.float16)
    data = setup_of(rows).problem.data
    assert (data.values.dtype, data.stored.dtype) == (np.float64, np.float32)
    assert np.array_equal(data.subset(slice(9)).values, rows[:9])
