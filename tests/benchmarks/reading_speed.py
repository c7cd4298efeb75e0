"""Reading a CSV of 50 columns, gate included, against `pandas.read_csv`, at two sizes."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from manifold.pipeline.admit import admit
from manifold.runtime.threads import using_threads
from manifold.spec.document import Document
from tests.benchmarks.measuring import in_new_process, peak_gigabytes, print_table, timed


def ours(path, threads):
    with using_threads(threads):
        return admit(Document({"data": {"path": path}})).values


def theirs(path, threads):
    return pd.read_csv(path, index_col=0)


def measure(function, path, threads, expected):
    """The best of three times, the gigabytes that one read adds, and the share of values read to the last bit."""
    function(path.with_name("small.csv"), threads)
    before = peak_gigabytes()
    values, first = timed(function, path, threads)
    added = peak_gigabytes() - before
    exact = np.mean(np.asarray(values)[: len(expected)] == expected)
    del values
    return min(first, *(timed(function, path, threads)[1] for _ in range(2))), added, exact


if __name__ == "__main__":
    block = np.random.default_rng(0).normal(size=(10_000, 50))
    lines = pd.DataFrame(block).to_csv(header=False, index=False).splitlines()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, count in (("small", 100), ("large", 100_000), ("large", 1_000_000)):
            path = Path(scratch) / f"{name}.csv"
            with path.open("w") as file:
                print("id", *(f"x{column}" for column in range(50)), sep=",", file=file)
                file.writelines(f"row{row},{lines[row % len(lines)]}\n" for row in range(count))
            if name == "small":
                continue
            cases = {"pandas": (theirs, 1), "manifold, 1 thread": (ours, 1), "manifold, 2 threads": (ours, 2)}
            found = {
                title: in_new_process(measure, function, path, threads, block)[0]
                for title, (function, threads) in cases.items()
            }
            for title, (seconds, added, exact) in found.items():
                ratio = seconds / found["pandas"][0]
                rows.append(
                    [f"{count:,}", title, f"{seconds:.2f}", f"{ratio:.2f}", f"{added:.2f}", f"{exact:.0%}"]
                )
    print_table(["rows", "reader", "seconds", "× pandas", "added GB", "values exact"], rows)
