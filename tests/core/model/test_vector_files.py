"""`transform` reads the files of vectors that `embed` reads."""

import json

import numpy as np
import pandas as pd
import pytest

import manifold
from tests.support import blobs

VECTORS, LABELS = blobs(80, 6)
TABLE = pd.DataFrame(
    {
        "name": [f"doc {row}" for row in range(80)],
        "year": 1990 + np.arange(80) % 9,
        "x1": LABELS,
        "text": list(VECTORS),
        "image": list(VECTORS[:, :2]),
    }
)


def write(table, path):
    as_text = table.map(lambda cell: json.dumps(cell.tolist()) if np.ndim(cell) else cell)
    match path.suffix:
        case ".csv":
            as_text.to_csv(path, index=False)
        case ".jsonl":
            path.write_text("".join(json.dumps(row, default=list) + "\n" for row in table.to_dict("records")))
        case suffix:
            getattr(table.reset_index(drop=True), f"to_{suffix[1:]}")(path)
    return path


@pytest.fixture
def model(cli, tmp_path):
    old = write(TABLE[:60], tmp_path / "old.parquet")
    code, output = cli("embed", old)
    assert code == 2 and all(word in output for word in ("'text'", "'image'", "--vector"))
    assert cli("embed", old, "--vector", "text", "--set", "mapping={}", "--out", "run")[0] == 0
    return manifold.Model.load("run")


def test_every_format_is_placed_alike_with_its_other_columns(cli, model, tmp_path):
    assert pd.read_csv("run/embedding.csv")["year"].tolist() == TABLE["year"][:60].tolist()
    for suffix in ("parquet", "feather", "csv", "jsonl"):
        code, output = cli(
            "transform", "run", write(TABLE[60:], tmp_path / f"new.{suffix}"), "--out", "placed.csv"
        )
        assert code == 0, output
        placed = pd.read_csv("placed.csv", float_precision="round_trip")
        assert np.array_equal(placed[["x1", "x2"]], model.transform(VECTORS[60:]))
        assert (
            placed[["id", "year", "input_x1"]].values.tolist()
            == TABLE[["name", "year", "x1"]][60:].values.tolist()
        )


def test_a_folder_is_placed_in_the_order_in_which_it_is_mapped(cli, model, tmp_path):
    (tmp_path / "parts/_temporary").mkdir(parents=True)
    for part in range(10):
        TABLE[60 + 2 * part :][:2].to_parquet(
            tmp_path / f"parts/part.{part + 5}{'.parquet' * (part % 2)}", index=False
        )
    TABLE.to_parquet(tmp_path / "parts/_temporary/part.0.parquet")
    assert cli("transform", "run", "parts", "--out", "placed")[0] == 0
    placed = pd.read_parquet("placed")
    assert np.array_equal(placed[["x1", "x2"]], model.transform(VECTORS[60:]))
    mapped = manifold.run({"data": {"path": "parts", "vector": "text"}})
    assert mapped.columns["id"].tolist() == placed["name"].tolist() == TABLE["name"][60:].tolist()


def test_a_model_of_a_plain_array_takes_vectors(cli, tmp_path):
    model = manifold.run({"data": VECTORS[:60], "mapping": {}}, out="run").model
    new = write(TABLE[60:].drop(columns="image"), tmp_path / "new.parquet")
    assert cli("transform", "run", new, "--out", "placed.csv")[0] == 0
    assert np.allclose(pd.read_csv("placed.csv")[["x1", "x2"]], model.transform(VECTORS[60:]))
