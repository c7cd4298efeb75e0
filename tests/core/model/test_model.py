import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import manifold
from manifold.runtime.threads import using_threads
from tests.support import blobs, relative_error, run_on

STORED = Path(__file__).parents[1] / "stored/models"
VALUES = blobs(290, width=6)[0]
KNOWN, NEW = VALUES[:60], VALUES[60:]
STEPS = ["standardize", {"name": "pca", "dimensions": 4}]
MAPPINGS = ["normalized_gaussian", "rbf", "affine_mixture", "linear"]
TABLE = pd.DataFrame(VALUES, columns=list("abcdef")).assign(size=np.resize(["1", "2", "3+"], len(VALUES)))


def model_of(data=KNOWN, mapping="normalized_gaussian", **keys):
    spec = {"data": data, "method": "classical_mds", "mapping": mapping, "metrics": []}
    return manifold.run(spec | keys).model


@pytest.fixture(scope="module")
def table_model():
    return model_of(
        {"values": TABLE[:60], "columns": list(TABLE), "categorical": "size"}, preprocess=["one_hot"]
    )


@pytest.mark.parametrize(
    "mapping", [*MAPPINGS, {"bandwidths": "per_point", "dissimilarity": "cosine"}], ids=str
)
def test_a_rows_place_depends_on_neither_its_batch_nor_threads_nor_a_save_and_load(mapping, tmp_path):
    model = model_of(mapping=mapping, preprocess=STEPS)
    with using_threads(2):
        together = model.transform(NEW)
    model.save(tmp_path / "model.npz")
    loaded = manifold.Model.load(tmp_path)
    order = np.random.default_rng(0).permutation(len(NEW))
    with using_threads(1):
        assert np.array_equal(loaded.transform(NEW[order]), together[order])
        for row in (0, 191, 229):
            assert np.array_equal(loaded.transform(NEW[[row]]), together[[row]])
        assert np.array_equal(loaded.transform(sparse.csr_array(NEW)), together)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_models_of_format_1_keep_their_places(mapping):
    """These files stand for models that users hold. Never write them anew: add files for a new format."""
    expected = json.loads((STORED / "expected.json").read_text())
    model, rows = manifold.Model.load(STORED / f"{mapping}.npz"), pd.DataFrame(expected["rows"])
    places = model.transform(rows)
    np.testing.assert_allclose(places, expected[mapping]["places"], rtol=1e-7)
    if "back" in expected[mapping]:
        np.testing.assert_allclose(model.inverse_transform(places), expected[mapping]["back"], rtol=1e-7)


def test_preprocessing_is_fitted_on_the_training_rows_alone():
    keys = {"method": "lpp", "preprocess": STEPS, "train": 60}
    first = run_on(VALUES, **keys)
    train = first.columns["split"] == "train"
    second = run_on(np.where(train[:, None], VALUES, 50 * VALUES), **keys)
    assert np.array_equal(second.model.transform(NEW), first.model.transform(NEW))
    np.testing.assert_allclose(first.model.transform(VALUES), first.embedding, atol=1e-10)


def test_the_inverse_undoes_the_preprocessing():
    amounts = np.exp(VALUES[:, :3] / 4)
    model = model_of(amounts[:60], "linear", dimensions=3, preprocess=["log", "standardize"])
    assert relative_error(model.inverse_transform(model.transform(amounts)), amounts) < 1e-6


def test_columns_and_levels_are_matched_by_name(table_model):
    expected = table_model.transform(TABLE)
    assert np.array_equal(table_model.transform(TABLE.iloc[:, ::-1].assign(other="x")), expected)
    assert np.array_equal(table_model.transform(TABLE[2:3]), expected[2:3])
    assert np.array_equal(table_model.transform(TABLE[1:2].astype({"size": int})), expected[1:2])
    with pytest.warns(manifold.Notice, match="has not seen: 'huge'"):
        table_model.transform(TABLE[:1].assign(size="huge"))


def test_far_rows_are_announced():
    with pytest.warns(manifold.Notice, match="1 of 2 rows lie far"):
        model_of().transform([KNOWN[0], KNOWN[0] + 100])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (TABLE.drop(columns="c"), "not in the new rows: 'c'"),
        (VALUES, "takes 7 columns, and there are 6"),
        (VALUES[0], r"pass \[row\]"),
        ([[1, 2], [3]], "same length"),
        (TABLE[:0], "at least one row"),
        (TABLE.assign(b=TABLE["b"].where(TABLE.index != 249)), "row 250, column 'b' is missing"),
        (TABLE.assign(b=TABLE["b"].astype(object).where(TABLE.index != 3, "n/a?")), "row 4, column 'b'"),
        (TABLE.assign(a=1e200), "row 1"),
    ],
)
def test_rows_that_do_not_fit_are_refused(table_model, rows, message):
    with pytest.raises(manifold.ManifoldError, match=message):
        table_model.transform(rows)


def newer(arrays):
    header = json.loads(arrays["header"].tobytes()) | {"version": 99}
    return arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (newer, "format version 99"),
        (lambda arrays: arrays | {"mapping/weights": arrays["mapping/weights"] + 1}, "checksum"),
        (lambda arrays: {name: arrays[name] for name in arrays if name != "mapping/centres"}, "checksum"),
        (lambda arrays: {"x": np.ones(3)}, "not a manifold model"),
        (lambda arrays: arrays | {"mapping/weights": np.array([print], object)}, "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(spoil, message, tmp_path):
    with np.load(STORED / "rbf.npz") as stored:
        np.savez(tmp_path / "model.npz", **spoil(dict(stored)))
    with pytest.raises(manifold.DataError, match=message):
        manifold.Model.load(tmp_path / "model.npz")


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(where=st.floats(0, 1), removed=st.integers(0, 3) | st.just(10**6), inserted=st.binary(max_size=3))
def test_any_damage_gives_the_same_model_or_our_error(tmp_path_factory, where, removed, inserted):
    whole, path = (STORED / "linear.npz").read_bytes(), tmp_path_factory.getbasetemp() / "damaged.npz"
    at = int(where * len(whole))
    path.write_bytes(whole[:at] + inserted + whole[at + removed :])
    try:
        found = manifold.Model.load(path)
    except manifold.DataError as error:
        assert "damaged.npz" in str(error)
    else:
        assert np.array_equal(
            found.fitted["weights"], manifold.Model.load(STORED / "linear.npz").fitted["weights"]
        )
