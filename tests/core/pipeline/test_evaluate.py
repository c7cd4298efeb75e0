import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold import trustworthiness

from manifold.output import files
from tests.support import blobs

VALUES, LABELS = blobs(45, width=4)
VIEW = VALUES[:, :2]
NAMES = ["=1+1", *(f"cell {row}" for row in range(1, 45))]
EXPECTED = pytest.approx(trustworthiness(VALUES, VIEW, n_neighbors=10))


@pytest.fixture
def score(cli, monkeypatch):
    """Runs `evaluate`, without its slow pictures, in a folder that holds data.csv. Returns the metrics."""
    for drawing in ("draw_pictures", "write_report"):
        monkeypatch.setattr(files, drawing, lambda result, folder: None)
    table = pd.DataFrame(VALUES, columns=list("abcd")).assign(name=NAMES, kind=np.array(list("pqr"))[LABELS])
    table.to_csv("data.csv", index=False)

    def run(*arguments):
        code, printed = cli("evaluate", *arguments, "--out", "scores")
        assert code == 0, printed
        return json.loads(Path("scores/metrics.json").read_text())

    return run


def test_any_tools_array_is_scored_and_drawn(cli):
    np.save("data.npy", VALUES)
    np.save("umap.npy", VIEW)
    code, printed = cli("evaluate", "data.npy", "umap.npy")
    assert code == 0 and "nearest neighbours" in printed
    folder = Path("runs/umap_scores")
    metrics = json.loads((folder / "metrics.json").read_text())
    assert metrics["trustworthiness"] == EXPECTED and "knn_accuracy" not in metrics
    assert pd.read_csv(folder / "embedding.csv")["quality"].mean() == pytest.approx(metrics["quality"])
    assert {"quality_curves.png", "coranking.png", "report.html"} <= {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("columns", [["id", "x1", "x2"], ["id", "UMAP1", "UMAP2"]])
def test_rows_are_matched_by_id(score, columns):
    table = pd.DataFrame(dict(zip(columns, [NAMES, *VIEW.T], strict=True)))
    table.sample(frac=1, random_state=0).to_csv("map.csv", index=False)
    metrics = score("data.csv", "map.csv", "--id", "name", "--label", "kind")
    assert metrics["trustworthiness"] == EXPECTED and metrics["knn_accuracy"] > 0.8


def test_distances_with_gaps_are_scored_on_the_known_pairs(score):
    distances = squareform(np.where(np.arange(990) % 7, pdist(VIEW), np.nan))
    np.save("distances.npy", distances)
    np.save("map.npy", VIEW)
    assert score("distances.npy", "map.npy", "--kind", "distances")["trustworthiness"] == 1


def test_a_metric_can_be_set(score):
    np.savetxt("map.txt", VIEW)
    metrics = score("data.csv", "map.txt", "--set", "metrics.1.k=3")
    assert metrics["trustworthiness"] == pytest.approx(trustworthiness(VALUES, VIEW, n_neighbors=3))


@pytest.mark.parametrize("method", ["method: snest\noptimizer: {max_steps: 50}", "method: lpp\ntrain: 30"])
def test_a_runs_own_map_gets_the_runs_own_scores(cli, score, method):
    data = "data: {path: data.csv, id: name, label: kind}"
    Path("spec.yaml").write_text(f"{data}\n{method}\nmetrics: [coranking, knn_accuracy]")
    assert cli("run", "spec.yaml", "--out", "run")[0] == 0
    expected = json.loads(Path("run/metrics.json").read_text())
    del expected["objective"]
    for arguments in (["data.csv", "run/embedding.csv", "--id", "name"], ["run/spec.yaml", "run"]):
        metrics = score(*arguments)
        assert {name: metrics[name] for name in expected} == expected
    code, printed = cli("evaluate", "data.csv", "run/embedding.csv", "--out", "run")
    assert code == 2 and "holds a map" in printed and Path("run/spec.yaml").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table[:40], "has 40 rows"),
        (lambda table: table.replace("cell 7", "other"), "no row with the id 'cell 7'"),
        (lambda table: table.assign(x2=table["x2"].where(table.index != 2)), "row 3"),
        (lambda table: table.assign(x1="far"), "'far'"),
        (lambda table: table.assign(x1=0, x2=0), "same place"),
    ],
)
def test_a_map_that_does_not_fit_is_refused(cli, score, spoil, message):
    spoil(pd.DataFrame({"id": NAMES, "x1": VIEW[:, 0], "x2": VIEW[:, 1]})).to_csv("map.csv", index=False)
    code, printed = cli("evaluate", "data.csv", "map.csv", "--id", "name")
    assert code == 2 and message in printed
    assert not Path("runs").exists()
