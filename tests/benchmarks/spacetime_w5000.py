"""The whole command `manifold run specs/snest_w5000.yaml` against openTSNE's plain t-SNE on the same affinity."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import manifold
from tests.benchmarks.measuring import in_new_process, print_table, timed

SPEC = Path(__file__).parents[2] / "specs/snest_w5000.yaml"


def command(folder, *options):
    """The peak gigabytes of one run."""
    arguments = [sys.executable, "-m", "manifold", "run", SPEC, "--quiet", "--threads", "2", "--out", folder]
    _, status, usage = os.wait4(subprocess.Popen([*arguments, *options]).pid, 0)
    assert status == 0
    return usage.ru_maxrss * 1024 / 1e9


def open_tsne():
    """Seconds for the optimisation alone, and the exact KL."""
    from openTSNE import TSNE
    from openTSNE.affinity import PrecomputedAffinities
    from scipy.spatial.distance import pdist

    spec = {"data": {"name": "w5000"}, "optimizer": {"max_steps": 1}, "metrics": []}
    weights = manifold.run(spec).outcome.problem.weights
    affinities = PrecomputedAffinities(sparse.csr_matrix(weights))
    points, seconds = timed(TSNE(n_jobs=2, random_state=0).fit, affinities=affinities)
    points, p = np.array(points), weights.tocoo()
    squares = np.square(points[p.row] - points[p.col]).sum(axis=1)
    return seconds, p.data @ np.log(p.data * (1 + squares)) + np.log(
        2 * (1 / (1 + pdist(points, "sqeuclidean"))).sum()
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command(folder, "--set", "optimizer.max_steps=10")  # fills the compile cache
        peak, seconds = timed(command, folder)
        kl = json.loads((Path(folder) / "metrics.json").read_text())["kl"]
    (their_seconds, their_kl), _ = in_new_process(open_tsne)
    print_table(
        ["W5000", "seconds", "× ours", "exact KL", "peak GB"],
        [
            ["manifold, space-time 2+1, whole command", f"{seconds:.1f}", "1.0", f"{kl:.3f}", f"{peak:.2f}"],
            [
                "openTSNE, t-SNE, fit alone",
                f"{their_seconds:.1f}",
                f"{their_seconds / seconds:.1f}",
                f"{their_kl:.3f}",
                "",
            ],
        ],
    )
