"""Fitting on a sample and streaming the rest, through real kills of the command and of a worker."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import manifold
from manifold.cluster import pieces, place_partitioned
from tests.core.cluster.loopback import two_workers
from tests.support import blobs

# The first column tells which file a row is from. A process that meets a file named for it dies there.
PLUGIN = """
import os, signal
from dataclasses import replace
from pathlib import Path
import manifold

class Watched(manifold.Transform):
    folder: str

    def apply(self, fitted, data):
        file, folder = int(data.values[0, 0]), Path(self.folder)
        (folder / f"seen-{file}-{os.getpid()}").touch()
        if (order := folder / f"kill-{file}").exists():
            order.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return replace(data, values=data.values[:, 1:], columns=None)

@manifold.hookimpl
def manifold_register(registry):
    registry.add("transform", "watched", Watched)
"""
FILES, ROWS = 6, 50
FRAME = pd.DataFrame(blobs(FILES * ROWS, width=4)[0], columns=list("abcd"))
FRAME.insert(0, "file", np.arange(len(FRAME)) // ROWS)
COMMAND = ["transform", "model.npz", "rows", "--out", "placed", "--plugin", "parts.py", "--threads", "1"]


def fitted(folder, seed=0):
    data = manifold.Dataset(FRAME.to_numpy()[::5], columns=tuple(FRAME))
    steps = [{"name": "watched", "folder": str(folder)}]
    spec = {"plugins": [str(folder / "parts.py")], "data": data, "preprocess": steps, "seed": seed}
    options = {"affinity": {"perplexity": 8}, "init": "random", "optimizer": {"max_steps": 30}}
    model = manifold.run(spec | options | {"mapping": {}, "metrics": []}).model
    model.save(folder / "model.npz")
    return model


def files_placed(folder):
    """Since the last call."""
    marks = list(folder.glob("seen-*"))
    for mark in marks:
        mark.unlink()
    return sorted({int(mark.name.split("-")[1]) for mark in marks})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def model(tmp_path):
    (tmp_path / "parts.py").write_text(PLUGIN)
    (tmp_path / "rows").mkdir()
    for file, part in FRAME.groupby("file"):
        part.to_parquet(tmp_path / f"rows/{file}.parquet", index=False)
    return fitted(tmp_path)


@pytest.fixture
def killed(model, tmp_path):
    """The command has been killed in the fifth file."""
    (tmp_path / "kill-4").touch()
    ended = subprocess.run([sys.executable, "-m", "manifold", *COMMAND], cwd=tmp_path, capture_output=True)
    assert ended.returncode == -signal.SIGKILL, ended.stderr
    assert not (tmp_path / "placed").exists()
    files_placed(tmp_path)


def test_a_killed_command_resumes_to_the_bytes_of_an_uninterrupted_one(killed, model, cli, tmp_path):
    code, output = cli(*COMMAND, "--resume")
    assert code == 0 and "200 of 300 rows are placed already" in output
    assert files_placed(tmp_path) == [4, 5]
    assert not (tmp_path / "placed.unfinished").exists()
    assert cli(*COMMAND, "--out", "whole")[0] == 0
    assert contents(tmp_path / "placed") == contents(tmp_path / "whole")
    placed = pd.read_parquet(tmp_path / "placed")
    assert list(placed["id"]) == list(range(len(FRAME)))
    assert np.array_equal(placed[["x1", "x2"]], model.place(FRAME).coordinates)


@pytest.mark.parametrize(
    ("change", "again"),
    [
        ("model", range(6)),
        ("plugin", range(6)),
        ("values", [1, 4, 5]),
        ("length", range(1, 6)),
        ("torn piece", None),
        ("no --resume", range(6)),
    ],
)
def test_stale_pieces_are_placed_again(killed, model, cli, tmp_path, change, again):
    file, frame = tmp_path / "rows/1.parquet", FRAME.copy()
    if change == "model":
        model = fitted(tmp_path, seed=1)
    elif change == "plugin":
        (tmp_path / "parts.py").write_text(PLUGIN + "# edited\n")
    elif change == "values":  # with the time of the old file, as `cp -p` might leave it
        status, frame.iloc[ROWS : 2 * ROWS] = file.stat(), FRAME.to_numpy()[ROWS : 2 * ROWS][::-1]
        frame[ROWS : 2 * ROWS].to_parquet(file, index=False)
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    elif change == "length":  # which renumbers the rows of every later file
        frame = frame.drop(index=ROWS)
        frame[frame["file"] == 1].to_parquet(file, index=False)
    elif change == "torn piece":
        piece = next((tmp_path / "placed.unfinished").glob("*.piece"))
        again = [pd.read_parquet(piece)["id"][0] // ROWS, 4, 5]
        piece.write_bytes(piece.read_bytes()[:-20])
    files_placed(tmp_path)
    assert cli(*COMMAND, *["--resume"] * (change != "no --resume"))[0] == 0
    assert files_placed(tmp_path) == list(again)
    placed = pd.read_parquet(tmp_path / "placed")
    assert list(placed["id"]) == list(range(len(frame)))
    assert np.array_equal(placed[["x1", "x2"]], model.place(frame).coordinates)


def test_after_a_bad_row_is_corrected_only_the_rest_is_placed(model, cli, tmp_path):
    last = FRAME[-ROWS:]
    last.assign(a=np.nan).to_parquet(tmp_path / "rows/5.parquet", index=False)
    code, output = cli(*COMMAND)
    assert code == 2 and "5.parquet" in output and "Add --resume" in output
    last.to_parquet(tmp_path / "rows/5.parquet", index=False)
    files_placed(tmp_path)
    assert cli(*COMMAND, "--resume")[0] == 0
    assert files_placed(tmp_path) == [5]


def test_a_cluster_resumes_and_loses_no_row_with_a_worker(killed, cli, tmp_path):
    (tmp_path / "kill-5").touch()
    with two_workers(silence_logs=50) as cluster:
        assert cli(*COMMAND, "--resume", "--scheduler", cluster.scheduler_address)[0] == 0
    assert not (tmp_path / "kill-5").exists()
    assert len(list(tmp_path.glob("seen-5-*"))) == 2 and not list(tmp_path.glob(f"seen-*-{os.getpid()}"))
    assert files_placed(tmp_path) == [4, 5]
    assert not (tmp_path / "placed.unfinished").exists()
    assert cli(*COMMAND, "--out", "here")[0] == 0
    assert contents(tmp_path / "placed") == contents(tmp_path / "here")


def test_one_row_group_is_cut_into_pieces_and_batches_without_a_gap(model, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_ROWS_PER_PIECE", 40)
    monkeypatch.setattr(pieces, "_ROWS_PER_BATCH", 16)
    FRAME.to_parquet(file := tmp_path / "one.parquet")
    cut = pieces.pieces_of(file, model)
    assert len(cut) == 7 and max(len(batch) for each in cut for batch in pieces.batches_of(each, 5)) == 16
    place_partitioned(model, file, tmp_path / "placed", None, [])
    placed = pd.read_parquet(tmp_path / "placed")
    assert list(placed["id"]) == list(range(len(FRAME)))
    assert np.array_equal(placed[["x1", "x2"]], model.place(FRAME).coordinates)


@pytest.mark.parametrize(
    ("out", "streams"),
    [("placed/", True), ("placed.parquet", True), ("placed.csv", False), ("placed", False)],
)
def test_the_name_of_out_decides_whether_one_file_is_streamed(model, cli, out, streams):
    assert cli("transform", "model.npz", "rows/0.parquet", "--out", out, "--plugin", "parts.py")[0] == 0
    placed = pd.read_parquet(out) if streams else pd.read_csv(out, float_precision="round_trip")
    assert Path(out).is_dir() == streams
    assert np.array_equal(placed[["x1", "x2"]], model.place(FRAME[:ROWS]).coordinates)


@pytest.mark.parametrize("named", [None, "id", "name", "index"])
def test_embed_maps_a_sample_and_its_model_places_every_row_under_the_same_id(cli, tmp_path, named):
    values, labels = blobs(900, width=4)
    frame = pd.DataFrame(values, columns=list("abcd")).assign(label=labels)
    frame = frame.assign(**{named: [f"cell{row}" for row in frame.index]}) if named else frame
    frame = frame.set_index("index").rename_axis(None) if named == "index" else frame
    frame.to_parquet("rows.parquet", row_group_size=100)
    code, output = cli("embed", "rows.parquet", "--sample", 150, "--out", "run", "--set", "metrics=[]")
    assert code == 0 and "a sample of 150 of its 900 rows" in output
    assert cli("transform", "run", "rows.parquet", "--out", "placed/")[0] == 0
    sample, placed = pd.read_csv("run/embedding.csv"), pd.read_parquet("placed")
    assert (len(sample), json.loads(Path("placed/_run.json").read_text())["data"]["rows"]) == (150, 900)
    assert list(placed.set_index("id").loc[sample["id"], "label"]) == list(sample["label"])
    apart = placed[["x1", "x2"]].to_numpy()[:, None] - sample[["x1", "x2"]].to_numpy()
    assert np.mean(sample["label"].to_numpy()[np.square(apart).sum(axis=2).argmin(axis=1)] == labels) > 0.97
    # The model must not take `sample` over as one of the training file's options.
    assert "Placed 900 rows" in cli("transform", "run", "rows.parquet", "--out", "placed.csv")[1]


def test_only_parquet_is_sampled_or_resumed(model, cli):
    FRAME.to_csv("rows.csv", index=False)
    code, output = cli("embed", "rows.csv", "--sample", 50)
    assert code == 2 and "--set train=N" in output
    code, output = cli("transform", "model.npz", "rows.csv", "--out", "placed.csv", "--resume")
    assert code == 2 and "names a CSV file" in output
    code, output = cli(
        "transform", "model.npz", "rows.csv", "--out", "out", "--resume", "--plugin", "parts.py"
    )
    assert code == 2 and "cannot be read as Parquet" in output
