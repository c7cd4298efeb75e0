"""Placing 5,000,000 Parquet rows on two worker processes: the time, and each worker's peak memory.

python -m tests.benchmarks.placing_cluster [ROWS]

Half of the rows are in one file with a single row group, the worst layout for memory. The peer is the same
placement in one process.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
from distributed import Client
from pyarrow import parquet

import manifold
from manifold.cluster import place_partitioned
from manifold.runtime.threads import using_threads
from tests.benchmarks.measuring import in_new_process, peak_gigabytes, print_table, timed
from tests.core.cluster.loopback import two_workers

COLUMNS = tuple(f"f{index}" for index in range(50))
CENTRES = 4 * np.random.default_rng(0).normal(size=(10, len(COLUMNS))).astype(np.float32)


def sample(count, seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(len(CENTRES), size=count)
    return CENTRES[labels] + rng.standard_normal((count, len(COLUMNS)), np.float32), labels


def write_rows(folder, count):
    folder.mkdir()
    for index, size in enumerate([count // 2, *[count // 20] * 10]):
        values, labels = sample(size, index + 1)
        table = pa.table(dict(zip(COLUMNS, values.T, strict=True)) | {"label": labels})
        parquet.write_table(table, folder / f"{index}.parquet", row_group_size=size, use_dictionary=False)


def place_here(folder):
    model = manifold.Model.load(folder / "model.npz")
    with using_threads(2):
        return timed(place_partitioned, model, folder / "rows", folder / "here", None, [])[1]


def accuracy(places, result):
    """Of a sample of the placed rows, each classified by its nearest training point in the map."""
    from scipy.spatial import KDTree

    some = places.iloc[:: max(1, len(places) // 100_000)]
    nearest = KDTree(result.embedding).query(some[["x1", "x2"]])[1]
    return np.mean(result.data.labels[nearest] == some["label"])


def main(count):
    values, labels = sample(2_000, 0)
    data = manifold.Dataset(values, labels=labels, columns=COLUMNS)
    result = manifold.run({"data": data, "method": "kernel_tsne", "train": 2_000, "metrics": []})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result.model.save(folder / "model.npz")
        in_new_process(write_rows, folder / "rows", count)
        with two_workers(memory_limit=0) as cluster, Client(cluster) as client:
            arguments = result.model, folder / "rows", folder / "there", cluster.scheduler_address, []
            placed, seconds = timed(place_partitioned, *arguments)
            peaks = client.run(peak_gigabytes).values()
        alone, peak = in_new_process(place_here, folder)
        there, here = (parquet.read_table(folder / name).to_pandas() for name in ("there", "here"))
    print(f"{placed:,} rows of {len(COLUMNS)} columns; same bits: {there.equals(here)}")
    print_table(
        ["", "seconds", "peak GB", "1-NN accuracy"],
        [
            [
                "2 workers of 1 thread",
                f"{seconds:.0f}",
                " and ".join(f"{each:.2f}" for each in peaks),
                f"{accuracy(there, result):.1%}",
            ],
            ["1 process of 2 threads", f"{alone:.0f}", f"{peak:.2f}", f"{accuracy(here, result):.1%}"],
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000)
