import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest

import manifold
from tests.support import blobs

LESMIS = Path(__file__).parents[3] / "specs/snest_lesmis.yaml"
FILES = {
    "embedding.csv",
    "metrics.json",
    "spec.yaml",
    "run.json",
    "history.csv",
    "embedding.png",
    "report.html",
}


def test_the_readmes_first_run(cli, tmp_path):
    code, output = cli("run", LESMIS, "--set", "restarts=1")
    folder = tmp_path / "runs/snest_lesmis"
    table = pd.read_csv(folder / "embedding.csv")
    record = json.loads((folder / "run.json").read_text())
    assert code == 0
    assert {path.name for path in folder.iterdir()} == set(record["files"]) >= FILES
    assert list(table.columns[:4]) == ["id", "x1", "x2", "t1"]
    assert list(table["id"]) == list(networkx.les_miserables_graph())
    assert f"{table['id'][table['t1'].abs().idxmax()]} (" in output.partition("largest |time|")[2]
    assert "runs/snest_lesmis" in output
    assert "\x1b" not in output
    assert {"affinity", "optimise"} < set(record["seconds"])
    assert pd.read_csv(folder / "history.csv")["objective"].iloc[-1] == pytest.approx(
        json.loads((folder / "metrics.json").read_text())["kl"], rel=1e-3
    )


def test_embed_writes_the_coordinates_that_python_returns(cli, tmp_path):
    np.save(tmp_path / "points.npy", blobs(40)[0])
    assert cli("embed", "points.npy", "--method", "snest", "--set", "optimizer.max_steps=20", "--quiet") == (
        0,
        "",
    )
    written = pd.read_csv(tmp_path / "runs/points/embedding.csv", float_precision="round_trip")
    result = manifold.run({"data": {"path": "points.npy"}, "method": "snest", "optimizer": {"max_steps": 20}})
    assert np.array_equal(written[["x1", "x2", "t1"]], result.embedding)
    assert list(written["id"]) == list(range(40))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "Check the path"),
        (["embed", "absent.csv"], "absent.csv does not exist"),
        (["run", LESMIS, "--set", "seed"], "write it as key.path=value"),
        (
            ["run", LESMIS, "--set", "kernel.tim=2"],
            "--set kernel.tim=2: The kernel 'spacetime' has no key 'tim'",
        ),
        (["describe", "studnet"], "Did you mean 'student'"),
        (["list", "kernals"], "Did you mean 'kernel'"),
    ],
)
def test_refusals_are_short_and_leave_nothing(cli, tmp_path, arguments, message):
    code, output = cli(*arguments)
    assert code == 2
    assert message in output
    assert output.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


def test_list_and_describe(cli):
    everything, kernels = cli("list")[1], cli("list", "kernels")[1]
    assert "broken" not in everything
    assert "Student t density" in kernels
    assert "snest" in everything
    assert "snest" not in kernels
    assert "degrees_of_freedom" in cli("describe", "student")[1]
    assert "time_dimensions: 1" in cli("describe", "snest")[1]


def test_a_terminal_gets_a_live_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "manifold", "run", LESMIS, "--set", "restarts=1"]
    environment = {"TERM": "xterm", "COLUMNS": "140"}
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=theirs, stderr=theirs, env=os.environ | environment
    ) as run:
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 65_536):
                shown += chunk
        except OSError:  # how Linux reports the end of a terminal's output
            pass
    os.close(ours)
    assert run.returncode == 0
    assert "━".encode() in shown
    assert b"objective" in shown.partition(b"largest")[0].partition(b"/2000")[2]


def test_the_version(cli):
    assert cli("--version") == (0, f"manifold {manifold.__version__}\n")


def test_embed_gives_groups_after_the_columns_that_it_had(cli):
    rows, labels = blobs(150)
    np.save("rows.npy", rows)
    assert cli("embed", "rows.npy", "--method", "mds", "--out", "with")[0] == 0
    table = pd.read_csv("with/embedding.csv")
    assert list(table)[-2:] == ["group", "doubt"] and "quality" in table
    assert len(set(zip(table["group"], labels, strict=True))) == len(pd.read_csv("with/groups.csv")) == 3
    assert cli("embed", "rows.npy", "--set", "metrics=[quality]", "--out", "without")[0] == 0
    assert "group" not in pd.read_csv("without/embedding.csv")
    assert "groups" not in manifold.TSNE(max_iter=10).fit(rows).metrics_
