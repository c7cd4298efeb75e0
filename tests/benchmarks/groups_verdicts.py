"""How often the metric `groups` is right, on default t-SNE maps: `python -m tests.benchmarks.groups_verdicts`.

Name `tuning`, `set_aside`, `grouped` or `touching` to run one table.
Each kind runs at five sizes, each with its own seed.
"""

import sys
import warnings
import zlib

import numpy as np
from sklearn.metrics import adjusted_rand_score

import manifold
from tests.benchmarks.groups_data import GROUPED, SET_ASIDE, TOUCHING, TUNING, labelled
from tests.benchmarks.measuring import print_table

SIZES = (200, 600, 1_500, 3_000, 20_000)
FIRST_SEED = 10  # lower ones served the tuning


def results(name, make):
    for seed, size in enumerate(SIZES, FIRST_SEED):
        spec = make(np.random.default_rng([seed, zlib.crc32(name.encode())]), size)
        yield manifold.run(spec | {"seed": seed, "metrics": ["groups"]}, threads=1)


def without_groups(kinds):
    print_table(["Groups found", *SIZES], [])
    counts = []
    for name, make in kinds.items():
        found = [int(result.metrics["groups"]) for result in results(name, make)]
        print("| " + " | ".join(map(str, [name, *found])) + " |", flush=True)
        counts += found
    print(f"One group in {counts.count(1)} of {len(counts)} runs.\n")


def with_groups(kinds):
    print_table(["Adjusted Rand index", *SIZES], [])
    for name, make in kinds.items():
        found = [
            f"{adjusted_rand_score(result.data.labels, result.columns['group']):.2f}"
            for result in results(name, labelled(make))
        ]
        print("| " + " | ".join([name, *found]) + " |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    tables = {
        "tuning": lambda: without_groups(TUNING),
        "set_aside": lambda: without_groups(SET_ASIDE),
        "grouped": lambda: with_groups(GROUPED),
        "touching": lambda: with_groups(TOUCHING),
    }
    for name in sys.argv[1:] or tables:
        tables[name]()
