"""Time and memory of the measures, of MDS and of dictionary learning. Name some of: measures, mds, learning."""

import sys
import time
import warnings

import numpy as np
from scipy.ndimage import zoom
from scipy.spatial.distance import pdist, squareform

import manifold
from manifold.runtime.threads import using_threads
from manifold_dictionary.dictionary import TABLE_1
from tests.benchmarks.measuring import in_new_process, print_table, timed
from tests.plugins.dictionary import plain
from tests.support import relative_error, run_on, setup_of

# With more columns than rows, Mahalanobis distance is constant unless its covariance is shrunk.
PARAMETERS = {"mahalanobis": {"shrinkage": 0.1}, "geodesic": {"k": 10}}
PLAIN = plain.MEASURES | {"geodesic": plain.geodesic}


def load(name, **parameters):
    return np.asarray(manifold.build(manifold.Source, {"name": name, **parameters}).load().values, np.float64)


def large_faces():
    """The 698 faces, enlarged to the 64 × 64 pixels that they had in the paper."""
    return zoom(load("faces").reshape(-1, 32, 32), (1, 2, 2), order=1).reshape(698, 4096)


def our_measures():
    def pairs(values, name):
        measure = {"name": name, **PARAMETERS.get(name, {})}
        return squareform(
            setup_of(values, method="mds", dissimilarity=measure).problem.distances.pairs(), checks=False
        )

    values = large_faces()
    with using_threads(None):
        for name in TABLE_1:  # loads the compiled loops
            pairs(values[:40, 2000:2020] + 1, name)
        return {name: timed(pairs, values, name) for name in TABLE_1}


def measures():
    ours, peak = in_new_process(our_measures)
    values, rows, total = large_faces(), [], 0.0
    for name, (found, seconds) in ours.items():
        expected, plain_seconds = timed(PLAIN[name], values, **PARAMETERS.get(name, {}))
        total += plain_seconds
        rows.append(
            [f"`{name}`", f"{seconds:.2f}", f"{plain_seconds:.2f}", f"{relative_error(found, expected):.0e}"]
        )
    our_total = sum(seconds for _, seconds in ours.values())
    print_table(
        ["measure", "ours, s", "plain, s", "relative difference"],
        [*rows, ["all", f"{our_total:.1f}", f"{total:.1f}", ""]],
    )
    print(f"Share of the plain time: {our_total / total:.2f}. Peak memory: {peak:.2f} GB.")


def mds():
    from sklearn.manifold import MDS

    def stress(values, coordinates):
        return np.sum((pdist(values) - pdist(coordinates)) ** 2)

    rows = []
    run_on(load("swissroll", rows=50), method="mds")
    for name in ("mnist", "swissroll"):
        values = load(name, rows=2_000)
        result, seconds = timed(run_on, values, method="mds")
        for start in ("random", "classical_mds"):
            peer = MDS(n_init=1, init=start, random_state=0)
            theirs, their_seconds = timed(peer.fit_transform, values)
            goal = stress(values, theirs)
            # A whole run that is cut off at the first step as low as theirs, so set-up is paid for.
            enough = next((row["step"] for row in result.history if row["objective"] <= goal), None)
            reached = (
                timed(run_on, values, method="mds", optimizer={"max_steps": enough})[1] if enough else np.inf
            )
            rows.append([
                name, start, f"{their_seconds:.1f}", f"{reached:.2f}", f"{their_seconds / reached:.0f}",
                f"{seconds:.2f}", f"{stress(values, result.embedding) / goal:.4f}",
            ])  # fmt: skip
    header = [
        "data",
        "scikit-learn's start",
        "its s",
        "our s to its stress",
        "times sooner",
        "our s to the end",
    ]
    print_table([*header, "our final stress / its"], rows)


def learning_run(parameters):
    warnings.simplefilter("ignore", manifold.Notice)
    values, start = load("mnist", rows=2_000), time.perf_counter()
    result = run_on(values, method="dictionary_mds", optimizer=parameters)
    return time.perf_counter() - start, result.outcome.state.step


def learning():
    rows = []
    for parameters in ({}, {"form": "linear"}):
        (seconds, epochs), peak = in_new_process(learning_run, parameters)
        rows.append([parameters.get("form", "rbf"), epochs, f"{seconds:.0f}", f"{peak:.2f}"])
    print_table(["form", "epochs", "seconds", "peak GB"], rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["measures", "mds", "learning"]:
        {"measures": measures, "mds": mds, "learning": learning}[part]()
