"""Cells, restarts and Parquet rows on a real cluster: two worker processes on loopback."""

import json
import os
import signal
import socket
import sys

import dask
import numpy as np
import pandas as pd
import pytest

import manifold
from manifold.cluster import connection, pieces, place_partitioned
from tests.core.cluster.loopback import two_workers
from tests.support import blobs

# A worker that meets a file named for its seed takes it away and dies, as if the system had killed it.
PLUGIN = """
import os, signal
from dataclasses import replace
from pathlib import Path
import manifold

def visit(folder, name):
    (folder / f"seen-{name}-{os.getpid()}").touch()
    for order in folder.glob(f"kill-{name}*"):
        order.unlink()
        os.kill(os.getpid(), signal.SIGKILL)

class Heavy(manifold.Kernel):
    def similarity(self, s):
        return (1 + s) ** -0.8

class Watched(manifold.Initializer):
    folder: str

    def start(self, problem):
        visit(Path(self.folder), f"{problem.seed}.{problem.restart}")
        manifold.notice(f"Started restart {problem.restart}.")
        return problem.rng("init").normal(size=problem.shape)

class Halved(manifold.Transform):
    def apply(self, fitted, data):
        return replace(data, values=data.values / 2)

@manifold.hookimpl
def manifold_register(registry):
    registry.add("kernel", "heavy", Heavy)
    registry.add("init", "watched", Watched)
    registry.add("transform", "halved", Halved)
"""
VALUES = blobs(40, width=4)[0]
NAMES = list("abcd")


@pytest.fixture(scope="module")
def cluster():
    with two_workers(silence_logs=50) as running:
        yield running


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "parts.py").write_text(PLUGIN)
    np.save(tmp_path / "rows.npy", VALUES)
    return {
        "plugins": [str(tmp_path / "parts.py")],
        "data": {"path": str(tmp_path / "rows.npy")},
        "kernel": "heavy",
        "init": {"name": "watched", "folder": str(tmp_path)},
        "optimizer": {"max_steps": 30},
        "metrics": ["kl"],
    }


def visitors(folder):
    return {int(path.name.rpartition("-")[2]) for path in folder.glob("seen-*")}


def test_a_sweep_gives_the_same_numbers_though_a_worker_is_killed_midway(cluster, spec, tmp_path):
    spec["sweep"] = {"seed": [0, 1, 2], "affinity.perplexity": [4, 8, 400]}
    (tmp_path / "kill-1.0").touch()
    there = manifold.run(spec, scheduler=cluster.scheduler_address)
    workers = visitors(tmp_path)
    assert not (tmp_path / "kill-1.0").exists()
    here = manifold.run(spec)
    assert len(workers) >= 2 and len(visitors(tmp_path) - workers) == 1
    assert [cell.error is None for cell in there.cells] == [True, True, False] * 3
    for remote, local in zip(there.cells, here.cells, strict=True):
        assert np.array_equal(remote.embedding, local.embedding)
        assert (remote.metrics, remote.spec, remote.error) == (local.metrics, local.spec, local.error)


def test_workers_need_neither_the_data_file_nor_the_plugin_file(cluster, spec, tmp_path, cli, monkeypatch):
    from manifold.cluster.connection import Cluster

    (tmp_path / "spec.yaml").write_text(json.dumps(spec | {"sweep": {"dimensions": [2]}}))
    assert cli("run", "spec.yaml", "--out", "here")[0] == 0
    submit = Cluster.submit

    def without_files(*arguments):
        (tmp_path / "parts.py").unlink()
        (tmp_path / "rows.npy").unlink()
        submit(*arguments)

    monkeypatch.setattr(Cluster, "submit", without_files)
    code, output = cli("run", "spec.yaml", "--out", "there", "--scheduler", cluster.scheduler_address)
    assert code == 0
    assert "Warning: Started restart 0." in output
    here, there = (json.loads((tmp_path / name / "1_2/run.json").read_text()) for name in ("here", "there"))
    assert here | {"seconds": 0, "notes": 0} == there | {"seconds": 0, "notes": 0}
    for name in set(here["files"]) - {"run.json"}:
        assert (tmp_path / "here/1_2" / name).read_bytes() == (tmp_path / "there/1_2" / name).read_bytes(), (
            name
        )


def test_restarts_give_the_same_result_and_history(cluster, spec, tmp_path):
    spec |= {"restarts": 4, "seed": 1}  # under which the first start is not the best
    there = manifold.run(spec, scheduler=cluster.scheduler_address)
    workers = visitors(tmp_path)
    here = manifold.run(spec)
    assert len(visitors(tmp_path) - workers) == 1
    assert there.metrics["objective"] < manifold.run(spec | {"restarts": 1}).metrics["objective"]
    assert np.array_equal(there.embedding, here.embedding)
    assert (there.metrics, there.history) == (here.metrics, here.history)
    assert "Started restart 3." in there.journal.warnings


def test_a_run_interrupted_here_resumes_on_the_cluster(cluster, spec, tmp_path):
    from manifold.experiment import run_document
    from manifold.runtime.observer import Observer
    from manifold.spec.document import Document

    class Impatient(Observer):
        def on_step(self, state, restart, restarts):
            if (restart, state.step) == (1, 12):
                raise KeyboardInterrupt

    spec["restarts"] = 3
    with pytest.raises(KeyboardInterrupt):
        run_document(Document(spec), Impatient(), tmp_path / "out")
    resumed = manifold.run(spec, out=tmp_path / "out", resume=True, scheduler=cluster.scheduler_address)
    assert [len(list(tmp_path.glob(f"seen-0.{restart}-*"))) for restart in range(3)] == [1, 1, 1]
    whole = manifold.run(spec)
    assert np.array_equal(resumed.embedding, whole.embedding)
    assert resumed.history == whole.history


def test_an_absent_scheduler_or_dask_is_a_short_refusal(cli, tmp_path, spec, monkeypatch):
    (tmp_path / "spec.yaml").write_text(json.dumps(spec))
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        refusals = {
            f"Cannot reach a Dask scheduler at {address}": cli("run", "spec.yaml", "--scheduler", address)
        }
        refusals["must be an address"] = cli("run", "spec.yaml", "--scheduler", "")
        monkeypatch.setitem(sys.modules, "distributed", None)
        refusals["extra `dask`"] = cli("run", "spec.yaml", "--scheduler", address)
    for message, (code, output) in refusals.items():
        assert (code, output.count("\n")) == (2, 1)
        assert message in output
    assert not (tmp_path / "runs").exists()


def model_of(spec, named=True):
    data = manifold.Dataset(VALUES, columns=tuple(NAMES) if named else None)
    return manifold.run(spec | {"data": data, "preprocess": ["halved"], "mapping": {}, "metrics": []}).model


@pytest.fixture
def rows(tmp_path, monkeypatch):
    """Twelve files in folders by year, of several row groups, pieces and batches each."""
    monkeypatch.setattr(pieces, "_ROWS_PER_PIECE", 20)
    monkeypatch.setattr(pieces, "_ROWS_PER_BATCH", 16)
    frame = pd.DataFrame(blobs(360, width=4)[0], columns=NAMES).assign(x1="text", year=np.arange(360) // 30)
    for year, part in frame.groupby("year"):
        (tmp_path / f"rows/year={year}").mkdir(parents=True)
        part[["x1", *NAMES[::-1]]].to_parquet(
            tmp_path / f"rows/year={year}/0.parquet", index=False, row_group_size=12
        )
    (tmp_path / "rows/_SUCCESS").touch()
    return frame


@pytest.mark.parametrize("remote", [False, True])
def test_partitioned_rows_get_the_places_of_one_batch_in_order(cluster, spec, rows, tmp_path, cli, remote):
    model = model_of(spec)
    model.save(tmp_path / "model.npz")
    options = ["--plugin", "parts.py", *(["--scheduler", cluster.scheduler_address] if remote else [])]
    code, output = cli("transform", "model.npz", "rows", "--out", "placed", *options)
    assert (code, output.splitlines()[0]) == (0, "Placed 360 rows: placed")
    placed = pd.read_parquet(tmp_path / "placed")
    assert list(placed.columns) == ["id", "x1", "x2", "far", "input_x1", "year"]
    assert np.array_equal(placed[["x1", "x2"]], model.transform(rows[NAMES]))
    assert list(placed["id"]) == list(range(360))
    assert list(placed["year"]) == list(rows["year"])


def test_a_model_without_names_takes_the_numeric_columns_but_not_an_index(spec, tmp_path):
    model = model_of(spec, named=False)
    frame = pd.DataFrame(VALUES, columns=NAMES, index=np.arange(40) ** 2).assign(id=list("ab") * 20)
    frame.to_parquet(tmp_path / "one.parquet")
    assert place_partitioned(model, tmp_path / "one.parquet", tmp_path / "out", None, []) == 40
    placed = pd.read_parquet(tmp_path / "out")
    assert np.array_equal(placed[["x1", "x2"]], model.transform(VALUES))
    assert list(placed["id"]) == list(frame["id"])
    frame.assign(extra=1).to_parquet(tmp_path / "one.parquet")
    with pytest.raises(manifold.DataError, match=r"takes 4 columns, and .* has 5 numeric"):
        place_partitioned(model, tmp_path / "one.parquet", tmp_path / "out", None, [])


def test_bad_rows_are_named_and_leave_the_earlier_places(cluster, spec, rows, tmp_path):
    model, source, out = model_of(spec), tmp_path / "rows", tmp_path / "out"
    last = source / "year=11/0.parquet"

    def refusal(source=source, out=out, scheduler=None):
        with pytest.raises(manifold.ManifoldError) as error:
            place_partitioned(model, source, out, scheduler, [tmp_path / "parts.py"])
        return str(error.value)

    place_partitioned(model, source, out, None, [])
    earlier = {path.name: path.read_bytes() for path in out.iterdir()}
    rows.loc[27, "c"] = np.nan
    rows[NAMES][:30].to_parquet(last, row_group_size=12)
    for scheduler in (None, cluster.scheduler_address):
        assert refusal(scheduler=scheduler).startswith(f"{last}: the value in row 28, column 'c' is missing")
    rows[NAMES[1:]].to_parquet(last)
    assert f"needs the column 'a', which is not in {last}" in refusal()
    last.write_text("a,b,c,d")
    assert f"{last} cannot be read as Parquet" in refusal()
    assert {path.name: path.read_bytes() for path in out.iterdir()} == earlier
    last.unlink()
    assert "mixed with the rows" in refusal(out=source / "placed")
    assert "no rows" in refusal(source=last.parent)
    (out / "mine.parquet").touch()
    assert "holds mine.parquet" in refusal()


def test_a_cell_that_kills_every_worker_it_meets_fails_alone(cluster, spec, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    for time in range(9):
        (tmp_path / f"kill-0.0-{time}").touch()
    sweep = manifold.run(spec | {"sweep": {"seed": [0, 1, 2]}}, scheduler=cluster.scheduler_address)
    assert "more memory" in sweep.cells[0].error
    assert [cell.error for cell in sweep.cells[1:]] == [None, None]


def test_a_worker_that_dies_on_receiving_the_data_fails_no_cell(cluster, spec, tmp_path, monkeypatch):
    (order := tmp_path / "kill-on-receipt").touch()

    def received(parcel):
        if order.exists():
            order.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return parcel

    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    monkeypatch.setattr(connection, "_same", received)
    sweep = manifold.run(spec | {"sweep": {"seed": [0, 1]}}, scheduler=cluster.scheduler_address)
    assert [cell.error for cell in sweep.cells] == [None, None]
    assert not order.exists()
