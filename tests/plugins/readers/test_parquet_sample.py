"""`sample`: a uniform draw from Parquet that equals those rows of the whole table, in bounded memory."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import stats

import manifold
from manifold_readers import parquet_sample
from manifold_readers.parquet import Parquet

COUNT = 600
VALUES = np.random.default_rng(0).normal(size=(COUNT, 3))
FRAME = pd.DataFrame(VALUES, columns=list("abc"))
NAMES = [f"cell{row}" for row in range(COUNT)]
SHUFFLED = np.random.default_rng(1).permutation(COUNT)

pytestmark = pytest.mark.filterwarnings("ignore::manifold.Notice")


def written(folder, frame=FRAME, cuts=(0, 20, 20, 150, COUNT), group=37):
    """Files of unequal sizes, one of them empty, whose names sort otherwise as text."""
    folder.mkdir()
    for at in range(len(cuts) - 1):
        frame.iloc[cuts[at] : cuts[at + 1]].to_parquet(
            folder / f"part.{8 + at}.parquet", row_group_size=group
        )
    return folder


def test_every_row_and_every_pair_of_neighbours_is_as_likely_as_any_other(tmp_path):
    folder, draws, size = written(tmp_path / "rows"), 150, 120
    chosen = np.zeros((draws, COUNT), bool)
    for seed in range(draws):
        data = Parquet(path=folder, sample=size, sample_seed=seed).load()
        assert np.array_equal(data.values, VALUES[data.ids])
        chosen[seed, data.ids] = True
    share = size / COUNT
    assert (chosen.sum(axis=1) == size).all()
    scatter = np.square(chosen.sum(axis=0) - draws * share).sum() / (draws * share * (1 - share))
    assert 0.001 < stats.chi2.cdf(scatter, COUNT) < 0.999
    # Drawing whole row groups would pass the test above.
    assert (chosen[:, 1:] & chosen[:, :-1]).mean() == pytest.approx(share**2, rel=0.1)


def test_the_seed_alone_chooses_the_rows(tmp_path):
    several, one = written(tmp_path / "several"), written(tmp_path / "one", cuts=(0, COUNT), group=COUNT)
    first, same, other = (
        Parquet(path=path, sample=50, sample_seed=seed).load().ids
        for path, seed in ((several, 3), (one, 3), (one, 4))
    )
    assert np.array_equal(first, same)
    assert len(np.intersect1d(first, other)) < 15


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.assign(id=NAMES, label=np.arange(COUNT) % 3),
        FRAME.assign(name=NAMES),
        FRAME.set_axis(NAMES),
        FRAME.set_axis(SHUFFLED),
        FRAME.assign(number=np.arange(COUNT) + 1),
        FRAME.assign(key=SHUFFLED + 1000)[["key", *"abc"]],
        FRAME.assign(age=SHUFFLED * 7)[["age", *"abc"]],
        pd.DataFrame({"id": NAMES, "embedding": list(VALUES)}),
    ],
    ids=["bare", "id", "name", "index", "numbers", "counter", "shuffled counter", "no counter", "vectors"],
)
def test_sampled_rows_have_the_ids_features_and_labels_of_the_whole_table(tmp_path, frame):
    folder = written(tmp_path / "rows", frame)
    whole, sample = Parquet(path=folder).load(), Parquet(path=folder, sample=80).load()
    rows = [np.flatnonzero(VALUES[:, 2] == value)[0] for value in sample.values[:, -1]]
    assert len(set(rows)) == 80 and rows == sorted(rows)
    assert np.array_equal(sample.values, whole.values[rows])
    assert list(map(str, sample.names)) == list(map(str, whole.names[rows]))
    assert sample.columns == whole.columns
    assert sample.labels is whole.labels is None or np.array_equal(sample.labels, whole.labels[rows])


def test_a_sample_as_large_as_the_table_is_the_table(tmp_path):
    assert np.array_equal(Parquet(path=written(tmp_path / "rows"), sample=10**9).load().values, VALUES)


def test_one_large_row_group_is_never_in_memory(tmp_path, monkeypatch):
    values = np.random.default_rng(0).normal(size=(500_000, 8))
    table = pa.table(dict(zip("abcdefgh", values.T, strict=True)))
    parquet.write_table(table, tmp_path / "big.parquet", row_group_size=len(values), use_dictionary=False)
    held, take, before = [], parquet_sample._take, pa.total_allocated_bytes()

    def watched(batch, rows):
        held.append(pa.total_allocated_bytes() - before)
        return take(batch, rows)

    monkeypatch.setattr(parquet_sample, "_BYTES_PER_BATCH", 500_000)
    monkeypatch.setattr(parquet_sample, "_take", watched)
    data = Parquet(path=tmp_path / "big.parquet", sample=1_000).load()
    assert np.array_equal(data.values, values[data.ids])
    assert len(held) > 60 and max(held) < values.nbytes / 2


def test_what_cannot_be_sampled_is_refused(tmp_path):
    edges = tmp_path / "edges.parquet"
    pd.DataFrame({"source": NAMES, "target": NAMES[::-1]}).to_parquet(edges)
    with pytest.raises(manifold.SpecError, match="is read as edges"):
        Parquet(path=edges, sample=50).load()
    with pytest.raises(manifold.SpecError, match="`transpose` maps the columns"):
        Parquet(path=written(tmp_path / "rows"), sample=50, transpose=True).load()
