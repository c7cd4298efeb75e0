"""Checkpoints, failures while writing, and parts that go wrong."""

import errno
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import manifold
from manifold.experiment import run_document
from manifold.output import files
from manifold.pipeline import checkpoint
from manifold.registry import installed
from manifold.runtime.observer import Observer
from manifold.spec.document import Document
from tests.support import blobs, registered, run_on

VALUES, LABELS = blobs(30, width=4)
SPEC = {
    "data": {"path": "data.npy"},
    "optimizer": {"max_steps": 60},
    "restarts": 2,
    "init": "random",
    "metrics": [],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Holds data.npy and spec.yaml. Runs in this process draw no pictures or report."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "draw_pictures", lambda result, folder: None)
    monkeypatch.setattr(files, "write_report", lambda result, folder: None)
    np.save("data.npy", VALUES)
    Path("spec.yaml").write_text(json.dumps(SPEC))


class Counting(Observer):
    def __init__(self, limit=None):
        self.steps, self.limit = 0, limit

    def on_step(self, state, restart, restarts):
        self.steps += 1
        if self.steps == self.limit:
            raise KeyboardInterrupt
        return False


def interrupt(spec, after):
    with pytest.raises(KeyboardInterrupt):
        run_document(Document(spec), Counting(after), Path("run"), resume=True)


@pytest.mark.parametrize("method", installed().names("preset"))
def test_every_preset_resumes_to_the_same_bits(method):
    spec = {"data": manifold.Dataset(VALUES, labels=LABELS), "method": method, "metrics": []}
    whole, rest = Counting(), Counting()
    expected = run_document(Document(spec), whole)
    pieces = [whole.steps // 3] * 2 if whole.steps > 2 else [1]
    for piece in pieces:
        interrupt(spec, piece)
    assert not Path("run").exists()
    found = run_document(Document(spec), rest, Path("run"), resume=True)
    assert np.array_equal(found.embedding, expected.embedding)
    assert pd.DataFrame(found.history).astype(float).equals(pd.DataFrame(expected.history).astype(float))
    assert rest.steps == whole.steps - sum(pieces)
    assert not Path("run.checkpoint.npz").exists()


# The program sends itself a real signal at a set step, and saves after every step.
PROGRAM = """
import os, signal, sys
from manifold.pipeline import checkpoint
from manifold import cli
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
checkpoint.SECONDS_BETWEEN_SAVES = 0 if sys.argv[1] == "9" else 1e9
offer = checkpoint.Checkpoint.offer
def offer_then_signal(self, position):
    offer(self, position)
    if len(position.history) == int(sys.argv[2]):
        os.kill(os.getpid(), int(sys.argv[1]))
checkpoint.Checkpoint.offer = offer_then_signal
cli.main(["run", "spec.yaml", "--out", "run", "--resume"])
"""


def test_a_run_killed_at_several_points_resumes_to_the_same_coordinates():
    for number, step, code in ((signal.SIGINT, 7, 130), (signal.SIGKILL, 60, -9), (signal.SIGTERM, 95, 130)):
        ended = subprocess.run(
            [sys.executable, "-c", PROGRAM, str(int(number)), str(step)], capture_output=True
        )
        assert ended.returncode == code, ended.stderr
        assert code < 0 or b"--resume" in ended.stderr
        assert not Path("run").exists()
    rest = Counting()
    found = run_document(Document.of("spec.yaml"), rest, Path("run"), resume=True)
    assert np.array_equal(found.embedding, manifold.run(SPEC).embedding)
    assert rest.steps == 120 - 95


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: np.save("data.npy", VALUES + 1e-9), "made from other data"),
        (lambda: Path("spec.yaml").write_text(json.dumps(SPEC | {"seed": 1})), "another `seed`"),
        (lambda: os.truncate("run.checkpoint.npz", 900), "damaged"),
    ],
)
def test_a_checkpoint_of_something_else_is_refused_and_kept(cli, change, message):
    interrupt(SPEC, 5)
    change()
    code, output = cli("run", "spec.yaml", "--out", "run", "--resume")
    assert (code, message in output, Path("run.checkpoint.npz").exists()) == (2, True, True)


def test_a_checkpoint_is_refused_once_a_plugin_file_has_changed():
    source = "import manifold\n@manifold.hookimpl\ndef manifold_register(registry): pass\n"
    Path("mine.py").write_text(source)
    interrupt(SPEC | {"plugins": ["mine.py"]}, 5)
    Path("mine.py").write_text(source + "SLOPE = 2\n")
    with pytest.raises(manifold.DataError, match="plugin file has changed"):
        manifold.run(SPEC | {"plugins": ["mine.py"]}, out="run", resume=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def no_space(*arguments, **options):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_full_disk_harms_no_earlier_run_and_the_work_can_be_resumed(cli, monkeypatch):
    manifold.run(SPEC | {"seed": 5}, out="run")
    Path("run/notes.txt").write_text("mine")
    before = contents("run")
    with monkeypatch.context() as patch:
        patch.setattr(files, "write_report", no_space)
        code, output = cli("run", "spec.yaml", "--out", "run")
    assert (code, "No space left" in output, contents("run")) == (2, True, before)
    rest = Counting()
    run_document(Document(SPEC), rest, Path("run"), resume=True)
    assert rest.steps == 0 and contents("run")["notes.txt"] == b"mine"
    assert contents("run")["embedding.csv"] != before["embedding.csv"]


def test_a_checkpoint_that_cannot_be_written_does_not_stop_the_run(monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoint, "write_archive", no_space)
    with pytest.warns(manifold.Notice, match="Cannot write the checkpoint"):
        manifold.run(SPEC, out="run")
    assert Path("run/embedding.csv").exists()


@pytest.mark.parametrize("out", ["data.npy/run", "locked", "taken"])
def test_a_folder_that_cannot_be_used_is_refused_before_the_work(monkeypatch, out):
    def locked(**options):
        raise PermissionError(errno.EACCES, "Permission denied")

    if out == "locked":  # permissions would not bind the superuser
        monkeypatch.setattr(tempfile, "mkdtemp", locked)
    Path("taken").mkdir()
    Path("taken/embedding.csv").write_text("someone's own")
    seen = Counting()
    with pytest.raises(manifold.ManifoldError, match="another --out"):
        run_document(Document(SPEC), seen, Path(out))
    assert (seen.steps, contents("taken")) == (0, {"embedding.csv": b"someone's own"})


class Sour(manifold.Objective):
    """A bowl, whose bottom lies where it is undefined."""

    spoil: str

    def bind(self, problem):
        spoil = self.spoil

        class Bowl(manifold.Loss):
            def evaluate(self, coordinates, *, exaggeration=1.0, value=True):
                late, shifted = np.abs(coordinates).max() > 2, coordinates - VALUES[:, :2]
                return manifold.Evaluation(
                    np.nan if late and spoil == "value" else float((shifted**4).sum()),
                    4 * shifted**3 * (np.inf if late and spoil == "gradient" else 1),
                )

        return Bowl()


class Rooted(manifold.Kernel):
    def similarity(self, s):
        return np.sqrt(1 - s)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("spoil", ["value", "gradient"])
@pytest.mark.parametrize("optimizer", ["delta_bar_delta", "lbfgs", "scg", "bold_driver"])
def test_an_objective_that_is_not_finite_stops_the_run_by_name(optimizer, spoil):
    with registered(sour=Sour), pytest.raises(manifold.NumericalError, match="objective 'sour'"):
        run_on(VALUES, objective={"name": "sour", "spoil": spoil}, optimizer=optimizer, init="random")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_kernel_that_is_not_finite_leaves_no_folder(cli):
    with registered(rooted=Rooted):
        code, output = cli("embed", "data.npy", "--set", "kernel=rooted")
    assert (code, "kernel 'rooted'" in output, Path("runs/data").exists()) == (2, True, False)
