import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_digits

import manifold
from tests.benchmarks.batches import mapped, scores, shifts
from tests.support import blobs, neighbours_kept

ROWS, CLASSES = (each[:600] for each in load_digits(return_X_y=True))
BATCHES = np.random.default_rng(0).choice(3, len(ROWS), p=[0.5, 0.3, 0.2])
DISTURBED = ROWS + shifts(ROWS, BATCHES)


@pytest.mark.parametrize(
    ("keys", "slack"),
    [
        ({}, 0.05),
        ({"method": "umap"}, 0.05),
        ({"method": "snest"}, 0.05),
        ({"method": "laplacian_eigenmap", "dimensions": 8}, 0.05),
        ({"dissimilarity": "cosine"}, 0.05),
        ({"dissimilarity": "cityblock"}, 0.15),
        ({"kind": "distances"}, 0.15),
    ],
    ids=str,
)
def test_batches_mix_as_they_do_without_the_shift_and_classes_stay_apart(keys, slack):
    clean, disturbed, mended = (
        scores(mapped(rows, batches, **keys), BATCHES, CLASSES)
        for rows, batches in ((ROWS, None), (DISTURBED, None), (DISTURBED, BATCHES))
    )
    assert disturbed[0] < 0.3
    assert mended[0] > clean[0] - slack
    assert mended[1] > clean[1] - 0.02


@pytest.mark.parametrize("keys", [{}, {"method": "umap"}, {"train": 200}], ids=str)
@pytest.mark.parametrize("classes", [1, 4])
def test_scores_and_groups_ignore_the_batches_too(classes, keys):
    (rows, labels), batches = blobs(300, classes=classes), BATCHES[:300]
    data = {"values": rows + shifts(rows, batches, 2), "batch": batches}
    result = manifold.run({"data": data, "metrics": ["quality", "trustworthiness", "groups"], **keys})
    kept = [neighbours_kept(rows[batches == each], result.embedding[batches == each]) for each in range(3)]
    assert result.metrics["quality"] == pytest.approx(np.average(kept, weights=np.bincount(batches)))
    assert result.metrics["groups"] == classes
    assert len(set(zip(result.columns["group"], labels, strict=True))) == classes


def test_sparse_rows_mix_too():
    mixing, accuracy = scores(mapped(sparse.csr_array(DISTURBED), BATCHES), BATCHES, CLASSES)
    assert mixing > 0.85
    assert accuracy > scores(mapped(ROWS, None), BATCHES, CLASSES)[1] - 0.02


def test_a_class_that_one_batch_alone_has_is_not_forced_onto_another():
    batches = np.where(CLASSES < 3, 0, BATCHES)
    accuracy = scores(mapped(ROWS + shifts(ROWS, batches), batches), batches, CLASSES)[1]
    assert accuracy > scores(mapped(ROWS, None), batches, CLASSES)[1] - 0.02


def test_a_graph_shows_its_communities_and_not_its_batches():
    batches, classes = np.arange(240) % 2, np.arange(240) // 60
    same_batch, same_class = (each[:, None] == each for each in (batches, classes))
    chances = np.where(same_class, 0.5, 0.004) * np.where(same_batch, 1, 0.06)
    links = np.triu(np.random.default_rng(0).random(chances.shape) < chances, 1)
    data = {"values": sparse.csr_array(1.0 * (links + links.T)), "kind": "edges"}
    plain, mended = (
        scores(
            manifold.run({"data": data | more, "method": "tsne", "metrics": []}).embedding, batches, classes
        )
        for more in ({}, {"batch": batches})
    )
    assert plain[0] < 0.3 and mended[0] > 0.6
    assert mended[1] > plain[1] - 0.02


@pytest.mark.parametrize(
    ("batches", "keys", "message"),
    [
        (np.arange(30), {}, "30 batches among 30 rows"),
        (np.array(["a", None] * 15), {}, "row 2 has no batch"),
        (np.arange(4), {}, "30 rows but 4 batches"),
        (np.arange(30) % 2, {"method": "mds"}, "batch"),
        (None, {"affinity": "conditional"}, "batch"),
    ],
)
def test_what_cannot_be_done_is_refused(batches, keys, message):
    with pytest.raises(manifold.ManifoldError, match=message):
        mapped(blobs(30)[0], batches, **keys)


def test_a_graph_whose_batches_never_meet_is_refused():
    graph = nx.to_scipy_sparse_array(nx.disjoint_union(nx.cycle_graph(9), nx.cycle_graph(9)))
    with pytest.raises(manifold.DataError, match="joins two batches"):
        manifold.run({"data": {"values": graph, "kind": "edges", "batch": np.arange(18) // 9}})


def test_the_command_takes_a_column_and_its_spec_gives_the_same_map(cli):
    pd.DataFrame(DISTURBED).add_prefix("p").assign(plate=BATCHES).to_csv("rows.csv", index=False)
    code, printed = cli("embed", "rows.csv", "--batch", "plate", "--out", "run")
    assert code == 0, printed
    written = pd.read_csv("run/embedding.csv")
    assert scores(written[["x1", "x2"]].to_numpy(), written["plate"].to_numpy(), CLASSES)[0] > 0.9
    code, printed = cli(
        "evaluate", "rows.csv", "run/embedding.csv", "--set", "data.batch=plate", "--out", "judged"
    )
    assert code == 0 and "within each batch" in " ".join(printed.split())
    assert cli("run", "run/spec.yaml", "--out", "again")[0] == 0
    assert pd.read_csv("again/embedding.csv").equals(written)
