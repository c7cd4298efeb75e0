"""What groups and doubt add to a t-SNE fit: `python -m tests.benchmarks.groups_speed [ROWS ...]`.

The data is MNIST's 50 principal components. Above 70,000 rows it is repeated with noise. Seconds are processor
time on one thread, or with --threads N wall time.
"""

import argparse
import time
import warnings

import numpy as np
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import manifold
from manifold.runtime.threads import using_threads
from tests.benchmarks.measuring import print_table


def images():
    data = manifold.build(manifold.Source, "mnist").load()
    pixels = np.asarray(data.values, np.float32)
    return PCA(50, random_state=0).fit(pixels[::7]).transform(pixels), data.labels


def measure(values, labels, rows, threads):
    clock, chosen = time.process_time if threads == 1 else time.perf_counter, np.arange(rows) % len(values)
    noise = 0.6 * values.std() * np.random.default_rng(0).normal(size=(rows, 50)) if rows > len(values) else 0
    data = manifold.Dataset(values[chosen] + noise, labels=labels[chosen])
    start = clock()
    outcome = manifold.run({"data": data, "metrics": []}, threads=threads).outcome
    fitted = clock()
    with using_threads(threads):
        found = manifold.build(manifold.Metric, "groups").score(outcome)
    fit, added = fitted - start, clock() - fitted
    index = adjusted_rand_score(data.labels, found.points["group"])
    return (
        f"{rows:,}",
        f"{fit:.1f}",
        f"{added:.2f}",
        f"{added / fit:.0%}",
        found.numbers["groups"],
        f"{index:.2f}",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    parser = argparse.ArgumentParser()
    parser.add_argument("rows", nargs="*", type=int, default=[70_000, 700_000])
    parser.add_argument("--threads", type=int, default=1)
    options, (values, labels) = parser.parse_args(), images()
    measure(values, labels, 6_000, options.threads)  # so that nothing is compiled on the clock
    print_table(["rows", "fit", "groups and doubt", "share", "groups", "adjusted Rand index"], [])
    for rows in options.rows:
        print("| " + " | ".join(map(str, measure(values, labels, rows, options.threads))) + " |", flush=True)
