import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import manifold
from manifold.runtime.notices import listening
from tests.support import blobs, registered, setup_of

VALUES = blobs(20, 4)[0]


def pairs_of(values, dissimilarity, **keys):
    return setup_of(values, method="mds", dissimilarity=dissimilarity, **keys).problem.distances.pairs()


def scaled(condensed):
    return squareform(condensed / np.nanmedian(condensed))


def test_the_start_weighs_measures_by_their_largest_eigenvalue():
    parts = [scaled(pdist(VALUES, metric)) for metric in ("cityblock", "cosine")]
    weights = [np.linalg.eigvalsh(part)[-1] for part in parts]
    found = pairs_of(VALUES, {"name": "dictionary", "measures": ["cityblock", "cosine"]})
    assert np.allclose(found, np.average(parts, axis=0, weights=weights), rtol=1e-5)


def test_a_strangers_measure_and_a_matrix_mix_with_given_weights():
    class FirstColumn(manifold.Dissimilarity):
        def between(self, fitted, rows, others):
            return np.abs(rows[:, :1] - others[:, 0])

    other = np.random.default_rng(0).random(190)
    measures = ["first", {"name": "matrix", "values": squareform(other)}]
    with registered(first=FirstColumn):
        found = pairs_of(VALUES, {"name": "dictionary", "measures": measures, "weights": [3, 1]})
    assert np.allclose(found, 0.75 * scaled(pdist(VALUES[:, :1])) + 0.25 * scaled(other), rtol=1e-5)


def test_other_measures_stand_in_for_an_unknown_value():
    first, second = np.random.default_rng(0).random((2, 190))
    first[:2], second[1] = np.nan, np.nan
    measures = ["precomputed", {"name": "matrix", "values": squareform(second)}]
    found = pairs_of(squareform(first), {"name": "dictionary", "measures": measures}, kind="distances")
    assert found[0, 1] == pytest.approx(scaled(second)[0, 1], rel=1e-5)
    assert np.isnan(found[0, 2]) and np.isnan(found).sum() == 2


def test_the_default_drops_what_is_undefined_with_a_notice_and_records_the_rest():
    def names(values):
        measures = setup_of(values, method="dictionary_mds").plan.to_spec()["dissimilarity"]["measures"]
        return {measure["name"] for measure in measures}

    heard = []
    with listening(lambda message, warn: heard.append(message)):
        every, signed = names(np.abs(VALUES)), names(VALUES)
    assert len(every) == 15 and every - signed == {"bray_curtis", "soergel", "wave_hedges"}
    assert sum("is left out" in message and "negative" in message for message in heard) == 3


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"measures": ["euclidean", "soergel"]}, "'soergel' needs values that are not negative"),
        ({"measures": ["euclidean", {"name": "matrix", "values": 1 - np.eye(20)}]}, "is 1 for every pair"),
        ({"measures": ["euclidean", "cosine"], "weights": [1]}, "one number for each"),
        ({"measures": []}, "at least 1"),
        ({"measures": ["euclidian"]}, "euclidean"),
    ],
)
def test_a_bad_dictionary_is_refused(parameters, message):
    with pytest.raises(manifold.ManifoldError, match=message):
        setup_of(VALUES, method="dictionary_mds", dissimilarity=parameters)


def test_a_matrix_file_is_matched_by_name(tmp_path):
    ids = np.array([f"row {index}" for index in range(20)])
    table = pd.DataFrame(squareform(pdist(VALUES)), ids, ids)
    table.iloc[::-1, ::-1].to_csv(tmp_path / "pairs.csv")
    spec = {"method": "mds", "dissimilarity": {"name": "matrix", "path": tmp_path / "pairs.csv"}}
    result = manifold.run({"data": manifold.Dataset(VALUES[:15], ids=ids[:15]), **spec})
    assert np.allclose(result.outcome.problem.distances.pairs(), table.to_numpy()[:15, :15])
    with pytest.raises(manifold.DataError, match="no row named 'row 0x'"):
        manifold.run({"data": manifold.Dataset(VALUES, ids=np.char.add(ids, "x")), **spec})


@pytest.mark.parametrize("blank", [0, np.nan])
@pytest.mark.parametrize("side", [np.tril, np.triu])
def test_one_triangle_of_a_matrix_is_mirrored(side, blank):
    whole = squareform(pdist(VALUES))
    half = np.where(side(np.ones_like(whole)), whole, blank)
    assert np.array_equal(pairs_of(VALUES, {"name": "matrix", "values": half}), whole)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"values": np.ones((20, 3))}, "must be square"),
        ({"values": np.ones((19, 19))}, "has 19 rows, and 20"),
        ({"values": -np.ones((20, 20))}, "row 1, column 1 is negative"),
        ({"values": [["near"]]}, "numbers only"),
        ({"path": "absent.npy"}, "does not exist"),
        ({}, "either `path` or `values`"),
    ],
)
def test_a_bad_matrix_is_refused(parameters, message):
    with pytest.raises(manifold.ManifoldError, match=message):
        setup_of(VALUES, method="mds", dissimilarity={"name": "matrix", **parameters})


def test_large_matrices_that_differ_in_one_entry_are_not_taken_for_each_other():
    values = blobs(40)[0]
    first = squareform(pdist(values))
    second = first.copy()
    second[20, 21] = second[21, 20] = 1e3
    measures = [{"name": "matrix", "values": matrix} for matrix in (first, second)]
    assert pairs_of(values, {"name": "dictionary", "measures": measures})[20, 21] > 10
