"""The estimators, `manifold.run` and files admit data alike."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import cosine_similarity

import manifold
from tests.support import blobs, neighbours_kept, run_on

FEATURES, LABELS = blobs(60, 4)
FRAME = pd.DataFrame(FEATURES, columns=list("abcd"))
ESTIMATORS = {
    "TSNE": lambda **keys: manifold.TSNE(max_iter=100, random_state=0, **keys),
    "Embedding": lambda **keys: manifold.Embedding(optimizer={"max_steps": 100}, random_state=0, **keys),
}
each_estimator = pytest.mark.parametrize("make", ESTIMATORS.values(), ids=ESTIMATORS)
FORMS = {
    "names with roles": lambda rows: pd.DataFrame(rows, columns=["index", "target", "id", "group"]),
    "vectors": lambda rows: pd.DataFrame({"year": np.arange(len(rows)) % 7, "vector": list(rows)}),
    "a series of vectors": lambda rows: pd.Series(list(rows)),
    "AnnData": anndata.AnnData,
    "no entry masked": np.ma.array,
}


@each_estimator
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_map_and_the_places_of_the_plain_array(make, form):
    plain, fitted = make().fit(FEATURES[:50]), make().fit(form(FEATURES[:50]))
    assert np.array_equal(fitted.embedding_, plain.embedding_)
    assert np.array_equal(fitted.transform(form(FEATURES[50:])), plain.transform(FEATURES[50:]))


@each_estimator
def test_a_masked_entry_is_a_gap(make):
    masked = np.ma.masked_equal(FEATURES, FEATURES[7, 3])
    for call in (make().fit, make().fit(FEATURES).transform, run_on):
        with pytest.raises(manifold.DataError, match="row 8, column 4 is missing"):
            call(masked)


@each_estimator
def test_a_saved_model_matches_columns_by_name(make, tmp_path):
    make().fit(FRAME).model_.save(tmp_path / "model.npz")
    model = manifold.Model.load(tmp_path / "model.npz")
    assert np.array_equal(model.transform(FRAME[list("dcba")]), model.transform(FRAME))


@each_estimator
def test_a_y_of_several_outputs_and_a_float_n_jobs_do_no_harm(make):
    fitted = make(n_jobs=2.0).fit(FEATURES, np.column_stack([LABELS, LABELS]))
    assert np.array_equal(fitted.embedding_, make().fit_transform(FEATURES))
    with pytest.raises(manifold.SpecError, match="`n_jobs` must be a whole number"):
        make(n_jobs=1.5).fit(FEATURES)


HIDDEN = np.arange(60) >= 36
GAPS = {
    "None": np.where(HIDDEN, None, LABELS),
    "NaN": np.where(HIDDEN, np.nan, LABELS),
    "NaN among words": pd.Series(LABELS.astype(str)).mask(HIDDEN),
    "NA": pd.Series(LABELS, dtype="Int64").mask(HIDDEN),
    "categories": pd.Series(LABELS, dtype="category").mask(HIDDEN),
    "masked": np.ma.array(LABELS, mask=HIDDEN),
}


@pytest.mark.parametrize("labels", GAPS.values(), ids=GAPS)
def test_a_missing_label_is_no_class(labels):
    fitted = ESTIMATORS["Embedding"](dissimilarity="fisher").fit(FEATURES, labels)
    result = run_on(FEATURES, labels=labels, dissimilarity="fisher", optimizer={"max_steps": 1})
    assert fitted.spec_["dissimilarity"]["support"] == result.spec["dissimilarity"]["support"] == 36


@pytest.mark.parametrize(("labels", "told"), [(LABELS - 1, True), (2 * (LABELS % 2) - 1, False)])
def test_minus_one_stays_a_class_with_a_notice_if_the_others_run_from_zero(labels, told):
    result = run_on(FEATURES, labels=labels, dissimilarity="fisher")
    assert result.spec["dissimilarity"]["support"] == 60
    assert any("label -1" in warning for warning in result.journal.warnings) == told


def test_a_table_still_gives_the_labels_that_a_method_needs():
    fitted = manifold.Embedding("fisher_kernel_tsne", random_state=0).fit(FRAME.assign(species=LABELS))
    assert fitted.model_.columns == tuple("abcd")


def test_a_function_gets_floats_whatever_the_type_of_the_rows():
    counts = np.round(FEATURES - FEATURES.min())
    maps = [
        ESTIMATORS["TSNE"](metric=lambda a, b: np.abs(a - b).sum()).fit_transform(counts.astype(kind))
        for kind in (np.uint8, np.float64)
    ]
    assert np.array_equal(*maps)


def test_rows_of_zeros_are_at_cosine_distance_one_as_in_scikit_learn():
    rows = FEATURES * (np.arange(60) != 3)[:, None]
    with pytest.warns(manifold.Notice, match="1 rows of X are all zeros"):
        fitted = manifold.TSNE(metric="cosine", random_state=0).fit(rows)
    found = run_on(rows, dissimilarity=fitted.spec_["dissimilarity"]).outcome.problem.distances.pairs()
    assert np.allclose(found, (1 - cosine_similarity(rows)) * (1 - np.eye(60)))


def test_mahalanobis_takes_a_covariance():
    fitted = manifold.TSNE(metric="mahalanobis", metric_params={"V": 4 * np.eye(4)}, random_state=0).fit(
        FEATURES
    )
    plain = manifold.TSNE(metric="precomputed", random_state=0).fit(cdist(FEATURES, FEATURES))
    assert neighbours_kept(FEATURES, fitted.embedding_) == pytest.approx(
        neighbours_kept(FEATURES, plain.embedding_), abs=0.03
    )


def test_an_error_counts_rows_as_the_user_does():
    rows = np.vstack([blobs(400, 4)[0], np.zeros((1, 4))])
    with pytest.raises(manifold.DataError, match="Row 401 is all zeros"):
        ESTIMATORS["TSNE"](metric="cosine").fit(FEATURES).transform(rows)
    for seed in range(4):  # as a training row, or as one to be placed
        with pytest.raises(manifold.DataError, match="Row 401 is all zeros"):
            run_on(rows, dissimilarity="cosine", train=200, seed=seed, optimizer={"max_steps": 1})
