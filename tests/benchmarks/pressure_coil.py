"""What pressure points gain over the plain run on COIL-20, and a plot like the paper's figure 4.

Name `ee` or `sne` to run only that one. `ee` draws the plot.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import manifold
from tests.benchmarks.measuring import DOCS, print_table
from tests.benchmarks.pressure_speed import spec_of

SEEDS = range(50, 70)  # no setting was chosen on these
PLAIN, RELIEVED = "the plain run", "with pressure points"


def runs_of(method, seed):
    def run(spec, **keys):
        return manifold.run(spec | {"seed": seed, "metrics": ["pressure"]} | keys, threads=1)

    relieved = spec_of(f"{method}_pressure_coil")
    plain = spec_of("ee_coil") if method == "ee" else relieved | {"optimizer": "lbfgs"}
    runs = {PLAIN: run(plain), RELIEVED: run(relieved)}
    further = {"name": "lbfgs", "tolerance": 0, "max_steps": len(runs[RELIEVED].history)}
    minimum = {"name": "array", "coordinates": runs[PLAIN].embedding}
    return runs | {
        "control: the plain run, continued": run(plain, optimizer=further, init=minimum),
        "spectral direction": run(plain, optimizer="spectral_direction"),
    }


def compare(method):
    """Prints the table, and returns the runs of the seed that gains most."""
    values, steps, most = {}, {}, -np.inf
    for seed in SEEDS:
        runs = runs_of(method, seed)
        for name, result in runs.items():
            values.setdefault(name, []).append(result.metrics["objective"])
            steps.setdefault(name, []).append(len(result.history))
        print(method, seed, *(f"{found[-1]:.4f}" for found in values.values()), file=sys.stderr, flush=True)
        if (gain := 1 - values[RELIEVED][-1] / values[PLAIN][-1]) > most:
            most, plotted = gain, runs
    rows = []
    for name, found in values.items():
        gains = 1 - np.array(found) / values[PLAIN]
        spread = f"{np.mean(found):.4f} ± {np.std(found, ddof=1):.4f}"
        cells = [f"{gains.mean():.2%}", f"{gains.max():.2%}", np.sum(gains > 1e-3)]
        rows.append([name, spread, *cells, f"{np.mean(steps[name]):,.0f}"])
    print_table([method, "objective", "mean gain", "most", "seeds that gain 0.1%", "steps"], rows)
    return plotted


def draw(runs):
    figure = Figure(figsize=(13, 4), layout="constrained")
    course, *maps = figure.subplots(1, 3)
    history, plain = pd.DataFrame(runs[RELIEVED].history), runs[PLAIN].metrics["objective"]
    course.plot(history["step"], history["objective"], linewidth=1, label=RELIEVED)
    course.axhline(plain, color="black", linestyle="--", linewidth=1, label=PLAIN)
    course.set(xlabel="step", ylabel="objective of the map", ylim=(0.96 * plain, 1.12 * plain))
    course.legend(loc="lower center", ncols=2, frameon=False)
    for axes, name in zip(maps, (PLAIN, RELIEVED), strict=True):
        result = runs[name]
        sizes = 2 + 14 * result.findings.points["pressure"] ** 2
        axes.scatter(*result.embedding.T, sizes, result.data.labels, cmap="tab10", alpha=0.7, linewidths=0)
        axes.set(title=f"{name.capitalize()}: {result.metrics['objective']:.3f}", xticks=[], yticks=[])
        axes.set_aspect("equal", "datalim")
    figure.savefig(DOCS / "images/pressure-coil.png", dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    for method in sys.argv[1:] or ("ee", "sne"):
        plotted = compare(method)
        if method == "ee":
            draw(plotted)
