"""Ten million Parquet rows through a local Dask cluster that loses a worker: time, and memory in all.

python -m tests.benchmarks.placing_cluster [ROWS]

It runs the commands that a user would: `embed --sample`, then `transform` on two workers and in one process. Half
of the rows are in one file with a single row group, the worst layout for memory. The files take 200 bytes a row,
under TMPDIR. The exit code is 1 if a row is lost, the results differ or the memory is over the target.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
from distributed import Client
from pyarrow import parquet
from scipy.spatial import KDTree

from manifold.cluster.piece_cache import cache_folder
from tests.benchmarks.measuring import in_new_process, print_table
from tests.core.cluster.loopback import two_workers

COLUMNS = tuple(f"f{index}" for index in range(50))
CENTRES = 4 * np.random.default_rng(0).normal(size=(10, len(COLUMNS))).astype(np.float32)
SAMPLE = 5_000
TARGET_GIGABYTES = 4


def write_rows(folder, count):
    folder.mkdir()
    for index, size in enumerate(np.diff([0, *(count * twentieth // 20 for twentieth in range(10, 21))])):
        rng = np.random.default_rng(index + 1)
        labels = rng.integers(len(CENTRES), size=size)
        columns = {
            name: centres[labels] + rng.standard_normal(size, np.float32)
            for name, centres in zip(COLUMNS, CENTRES.T, strict=True)
        }
        table = pa.table(columns | {"label": labels})
        parquet.write_table(table, folder / f"{index}.parquet", row_group_size=size, use_dictionary=False)


def gigabytes(root):
    """Resident in this process and all below it. Pages that they share count once for each."""
    total = 0
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e9


def measured(folder, *arguments, root=None, meanwhile=lambda: None):
    """The command's seconds, and the peak of `gigabytes` for `root` or else the command, looked at every 50 ms."""
    start, peak = time.perf_counter(), 0.0
    command = psutil.Popen(
        [sys.executable, "-m", "manifold", *map(str, arguments)], cwd=folder, stdout=sys.stderr
    )
    while command.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, gigabytes(root or command))
        meanwhile()
        time.sleep(0.05)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, arguments)
    return time.perf_counter() - start, peak


def on_cluster(folder):
    """This process is the scheduler, so it counts too. A worker is killed with a piece half written."""
    cache, killed = cache_folder(folder / "there"), []
    with two_workers(memory_limit=0, silence_logs=50) as cluster:
        with Client(cluster) as client:
            workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]

        def kill_one():
            for worker in workers if not killed and len(list(cache.glob("*.piece"))) >= 3 else ():
                if any(file.path.endswith(".partial") for file in worker.open_files()):
                    worker.kill()
                    killed.append(worker.pid)
                    return

        arguments = "transform", "run", "rows", "--out", "there", "--scheduler", cluster.scheduler_address
        return *measured(folder, *arguments, root=psutil.Process(), meanwhile=kill_one), len(killed)


def checked(folder, count):
    """Whether every id is there in order, whether the files are the same, and the 1-NN accuracy of some rows."""
    here, there = (sorted((folder / name).glob("*.parquet")) for name in ("here", "there"))
    same = len(here) == len(there) and all(
        one.read_bytes() == other.read_bytes() for one, other in zip(here, there, strict=True)
    )
    placed, fitted = pd.read_parquet(folder / "there"), pd.read_csv(folder / "run/embedding.csv")
    some = placed.iloc[:: max(1, count // 100_000)]
    nearest = KDTree(fitted[["x1", "x2"]]).query(some[["x1", "x2"]])[1]
    accuracy = np.mean(fitted["label"].to_numpy()[nearest] == some["label"])
    return np.array_equal(placed["id"], np.arange(count)), same, accuracy


def main(count):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_new_process(write_rows, folder / "rows", count)
        fit = measured(folder, "embed", "rows", "--sample", SAMPLE, "--out", "run", "--quiet")
        *cluster, killed = on_cluster(folder)
        alone = measured(folder, "transform", "run", "rows", "--out", "here", "--threads", 2)
        complete, same, accuracy = checked(folder, count)
    steps = {
        f"`embed --sample {SAMPLE}`": fit,
        f"`transform`, 2 workers of 1 thread, {killed} killed": cluster,
        "`transform`, 1 process of 2 threads": alone,
    }
    print_table(
        [f"{count:,} rows of {len(COLUMNS)} columns", "Seconds", "Peak GB, all processes"],
        [[step, f"{seconds:.0f}", f"{peak:.2f}"] for step, (seconds, peak) in steps.items()],
    )
    print(f"Every row once, in order: {complete}. Same bytes: {same}. 1-NN accuracy: {accuracy:.1%}.")
    if not killed:
        print("The work was over before a worker could be killed. Give more rows.")
    return complete and same and killed and max(peak for _, peak in steps.values()) < TARGET_GIGABYTES


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000) else 1)
