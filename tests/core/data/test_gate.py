"""What the gate mends, tells of, or refuses."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import manifold
from manifold import DataError, Notice, SpecError
from tests.support import blobs, run_on, setup_of

VALUES, LABELS = blobs(40, width=4)
DISTANCES = squareform(pdist(VALUES))
QUICK = {"optimizer": {"max_steps": 30}, "metrics": []}
quietly = pytest.mark.filterwarnings("error::manifold.Notice")


def embed(values, **keys):
    return manifold.run({"data": values} | QUICK | keys).embedding


def changed(values, row, column, value):
    copy = values.copy()
    copy[row, column] = value
    return copy


def test_equal_values_of_any_type_give_equal_results(tmp_path):
    bits = np.random.default_rng(0).random((40, 12)) < 0.4
    np.save(tmp_path / "bits.npy", bits.astype(float))
    forms = [
        bits,
        *(bits.astype(dtype) for dtype in (np.float16, np.uint8, np.float32, object)),
        np.asfortranarray(bits, float),
        np.load(tmp_path / "bits.npy", mmap_mode="r"),
        sparse.coo_matrix(bits),
        pd.DataFrame(bits),
        bits.tolist(),
    ]
    expected = embed(bits.astype(float))
    for form in forms:
        assert np.array_equal(embed(form), expected), type(form)


@pytest.mark.parametrize(("values", "kind"), [(VALUES, "features"), (np.tril(DISTANCES), "distances")])
def test_the_callers_array_is_left_alone(values, kind):
    given = values.copy()
    run_on(given, kind=kind, **QUICK)
    assert np.array_equal(given, values) and given.flags.writeable


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        (changed(VALUES, 2, 1, np.nan), "features", r"row 3, column 2 is missing.*impute"),
        (sparse.csr_array(changed(VALUES, 2, 1, np.inf)), "features", "row 3, column 2 is infinite"),
        (changed(VALUES, 2, 1, 9.97e36), "features", "row 3, column 2 is beyond"),
        (VALUES * 1e-200, "features", "Change the units"),
        (VALUES * 1j, "features", "real numbers"),
        (np.ones((9, 3)), "features", "Every row of the data is the same"),
        (np.zeros((9, 9)), "distances", "Every row of the data is the same"),
        (VALUES[:0], "features", "at least one row"),
        (VALUES[:1], "features", "at least 2 rows"),
        (VALUES, "distances", "must be square"),
        (changed(DISTANCES, 2, 1, -1), "distances", "row 3, column 2 is negative"),
        (
            changed(changed(DISTANCES, 2, 1, np.nan), 1, 2, np.nan),
            "distances",
            "row 2, column 3 is missing.*`mds`",
        ),
        (changed(DISTANCES, 2, 1, -1), "edges", "row 3, column 2 is negative"),
        (changed(DISTANCES, 2, 1, np.nan), "similarities", "row 3, column 2 is missing"),
    ],
)
def test_refusals_name_the_place_and_the_cause(values, kind, message):
    with pytest.raises(DataError, match=message):
        setup_of(values, kind=kind)


def test_gaps_are_imputed_on_request_and_mds_does_without():
    filled = setup_of(changed(VALUES, 2, 1, np.nan), preprocess=["impute"]).problem.data.values
    assert filled[2, 1] == np.median(np.delete(VALUES[:, 1], 2))
    flat = squareform(pdist(VALUES[:, :2]))
    found = run_on(
        changed(changed(flat, 2, 1, np.nan), 1, 2, np.nan), kind="distances", method="mds"
    ).embedding
    assert np.linalg.norm(found[1] - found[2]) == pytest.approx(flat[1, 2], rel=1e-3)


@quietly
def test_rounding_in_distances_passes_in_silence():
    noise = 1 + 1e-7 * np.random.default_rng(0).normal(size=DISTANCES.shape)
    found = setup_of((DISTANCES * noise - 1e-16).astype(np.float32), kind="distances").raw.values
    assert np.array_equal(found, found.T) and np.allclose(found, DISTANCES)


def test_real_asymmetry_is_averaged_with_a_notice():
    with pytest.warns(Notice, match="not symmetric"):
        found = setup_of(changed(DISTANCES, 0, 1, 0), kind="distances").raw.values
    assert found[0, 1] == found[1, 0] == DISTANCES[0, 1] / 2


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        (np.exp(-DISTANCES / 5), "distances", "looks like similarities"),
        (np.exp(-DISTANCES / 5) - np.eye(40), "distances", "looks like similarities"),
        (DISTANCES, "similarities", "looks like distances"),
        (DISTANCES, "features", "looks like a matrix of pairs"),
    ],
)
def test_a_matrix_of_the_wrong_kind_is_warned_of(values, kind, message):
    with pytest.warns(Notice, match=message):
        setup_of(values, kind=kind)


def test_text_columns_are_left_out_with_a_notice_unless_a_part_takes_them():
    frame = pd.DataFrame(VALUES, columns=list("abcd")).assign(
        hue=np.array(list("rgb"))[LABELS], size=["s", "l"] * 20
    )
    with pytest.warns(Notice, match="left out: 'hue', 'size'"):
        assert np.array_equal(embed(frame), embed(VALUES))
    coded = np.column_stack([VALUES, pd.get_dummies(frame[["hue", "size"]])])
    assert np.array_equal(embed(frame, preprocess=["one_hot"]), embed(coded))
    assert not np.allclose(embed(frame, dissimilarity="gower"), embed(VALUES, dissimilarity="gower"))


def test_a_column_in_other_units_is_pointed_out():
    with pytest.warns(Notice, match="'d' holds 100% of the variance"):
        embed(pd.DataFrame(VALUES * [1, 1, 1, 1000], columns=list("abcd")))


def test_defaults_adapt_to_few_rows_and_an_impossible_value_names_the_largest():
    assert run_on(VALUES[:10], **QUICK).spec["affinity"]["perplexity"] == 3
    with pytest.raises(SpecError, match="largest"):
        setup_of(VALUES[:10], affinity={"perplexity": 30})


@pytest.mark.parametrize(
    "change",
    [lambda x: x * 1e-12, lambda x: x * 1e12, lambda x: x * 1e-28, lambda x: x * 1e28, lambda x: x + 1e6],
)
def test_units_and_shifts_leave_the_affinity_as_it_is(change):
    expected, found = (setup_of(values).problem.weights.toarray() for values in (VALUES, change(VALUES)))
    assert np.allclose(found, expected, atol=1e-3 * expected.max())


def test_an_outlier_leaves_the_rest_unharmed():
    values = blobs(300)[0]
    alone, beside = (
        run_on(rows, metrics=["quality"]).columns["quality"][:300].mean()
        for rows in (values, np.vstack([values, 1e7 * np.ones(8)]))
    )
    assert beside > alone - 0.03


def test_two_fits_at_once_and_a_fork_after_them():
    expected = embed(VALUES)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(embed, [VALUES, VALUES]))
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    child = context.Process(target=lambda: queue.put(embed(VALUES)), daemon=True)
    child.start()
    for embedding in [*found, queue.get(timeout=600)]:
        assert np.array_equal(embedding, expected)
