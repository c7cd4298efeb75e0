"""How a whole fit's cost grows with dimensions, kernel, points and threads, and what a first run adds.

Name some of `variants threads size cold` to run only those. Every figure is from a fresh process.
"""

import hashlib
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import manifold
from tests.benchmarks.measuring import in_new_process, print_table, timed
from tests.benchmarks.tsne_data import generated, mnist50

PLUGIN = """
import manifold

class Rational(manifold.Kernel):
    alpha: float = 0.5

    def similarity(self, s):
        return (1 + self.alpha * s) / (1 + 2 * s + self.alpha * s**2)

@manifold.hookimpl
def manifold_register(registry):
    registry.add("kernel", "rational", Rational)
"""


def fit(source, keys, threads=2, warm=True):
    """Seconds, KL and a digest of the coordinates."""
    features = generated(source) if isinstance(source, int) else np.load(source)
    if warm:
        manifold.run(keys | {"data": features[:15_000], "optimizer": {"max_steps": 12}})
    result, seconds = timed(manifold.run, keys | {"data": features}, threads=threads)
    return seconds, result.metrics["objective"], hashlib.sha256(result.embedding.data).hexdigest()[:12]


def quickest(cases, rounds):
    """The best of several rounds for each case. The rounds are interleaved, as a shared machine's speed drifts."""
    runs = [[in_new_process(fit, *arguments)[0] for arguments in cases.values()] for _ in range(rounds)]
    return dict(zip(cases, map(min, zip(*runs, strict=True)), strict=True))


def variants(folder):
    (folder / "rational.py").write_text(PLUGIN)
    keys = {
        "t-SNE, 2-D": {},
        "t-SNE, 3-D": {"dimensions": 3},
        "space-time, 2+1": {"method": "snest"},
        "rational kernel from a plugin file, 2-D": {
            "plugins": [folder / "rational.py"],
            "kernel": "rational",
        },
        "Student kernel with 0.5 degrees of freedom, 2-D": {"kernel": {"degrees_of_freedom": 0.5}},
        "SNE, 2-D": {"method": "sne"},
        "elastic embedding, 2-D": {"method": "ee"},
    }
    best = quickest({name: (folder / "mnist.npy", spec) for name, spec in keys.items()}, 2)
    unit = best["t-SNE, 2-D"][0]
    rows = [
        [name, f"{seconds:.1f}", f"{seconds / unit:.2f}", f"{kl:.3f}"]
        for name, (seconds, kl, _) in best.items()
    ]
    print_table(["MNIST, 70,000", "seconds", "ratio", "objective"], rows)


def threads(folder):
    """Each speed-up is from runs in a row, which meet a shared machine in much the same state.

    Two separate fits at once, which wait for nothing, show what the machine's second core is worth.
    """

    def on(count):
        return in_new_process(fit, folder / "mnist.npy", {}, count)[0]

    with ThreadPoolExecutor(2) as pool:
        rounds = [[on(2), on(1), *pool.map(on, [1, 1])] for _ in range(7)]
    two, one, *apart = np.array([[run[0] for run in runs] for runs in rounds]).T
    cases = {"one fit on 1 thread": one, "one fit on 2 threads": two, "two fits at once": sum(apart) / 4}
    rows = []
    for name, seconds in cases.items():
        gains = one / seconds
        rows.append(
            [
                name,
                f"{np.median(seconds):.1f}",
                f"{np.median(gains):.2f}",
                f"{min(gains):.2f} to {max(gains):.2f}",
            ]
        )
    print_table(["median of 7", "seconds per fit", "speed-up", "its range"], rows)
    print("same bits:", len({run[2] for runs in rounds for run in runs}) == 1)


def size(folder):
    """The short runs surround the long one, so that both average over the machine's drift."""
    counts = [70_000] * 4 + [700_000] + [70_000] * 4 + [1_000_000]
    runs = {}
    for count in counts:
        (seconds, kl, _), peak = in_new_process(fit, count, {})
        runs.setdefault(count, []).append((seconds, peak, kl))
    means = {count: np.mean(found, axis=0) for count, found in runs.items()}
    rows = [
        [f"{count:,}", f"{seconds:.1f}", f"{seconds / means[70_000][0]:.1f}", f"{peak:.2f}", f"{kl:.3f}"]
        for count, (seconds, peak, kl) in means.items()
    ]
    print_table(["generated points", "seconds", "ratio", "peak GB", "KL"], rows)


def cold(folder):
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "empty cache")
    first, second = (in_new_process(fit, folder / "mnist.npy", {}, 2, False)[0][0] for _ in range(2))
    del os.environ["NUMBA_CACHE_DIR"]
    row = [f"{first:.1f}", f"{second:.1f}", f"{first - second:.1f}"]
    print_table(["first run ever, seconds", "next process", "compilation"], [row])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch) / "mnist.npy", mnist50())
        for part in (variants, threads, size, cold):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(Path(scratch))
                print()
