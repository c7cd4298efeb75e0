"""The pressure-points paper's experiment on COIL-20, over ten seeds, and a plot like its figure 4.

Name `ee` or `sne` to run only that one; the plot needs both. `rounds` shows EE's gain on thirty other seeds.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import manifold
from manifold.runtime.threads import using_threads
from tests.benchmarks.measuring import DOCS, print_table
from tests.benchmarks.pressure_speed import setup_of, spec_of

SEEDS = range(10)
OTHER_SEEDS = range(10, 40)
PLOTTED_SEED = 0
DESCENT, CONTROL, FROM_MINIMUM, FROM_RANDOM, AS_PRINTED, HOMOTOPY, WARMED, FROM_WARMED = (
    "spectral direction, no warm-up",
    "the same, for as many further steps",
    "pressure points from that minimum",
    "pressure points from the random start",
    "the same in the paper's form",
    "homotopy",
    "spectral direction with its warm-up",
    "pressure points from there",
)
PRINTED = {"inner": "spectral_direction", "entry": 1.0, "rounds": 1}


def runs_of(method, seed):
    spec = spec_of(f"{method}_pressure_coil")
    pressure = spec["optimizer"] | {"settle": None}

    def run(optimizer, **keys):
        return manifold.run(
            spec | {"seed": seed, "metrics": ["pressure"], "optimizer": optimizer} | keys, threads=1
        )

    runs = {DESCENT: run(spec["optimizer"]["settle"])}
    warmed = run("spectral_direction")
    minimum = {"name": "array", "coordinates": runs[DESCENT].embedding}
    relieved = run(pressure, init=minimum)
    further = spec["optimizer"]["settle"] | {"tolerance": 0, "max_steps": len(relieved.history)}
    return runs | {
        CONTROL: run(further, init=minimum),
        FROM_MINIMUM: relieved,
        FROM_RANDOM: run(pressure),
        AS_PRINTED: run(pressure | PRINTED, init=minimum),
        HOMOTOPY: run("homotopy"),
        WARMED: warmed,
        FROM_WARMED: run(pressure, init={"name": "array", "coordinates": warmed.embedding}),
    }


def compare(method):
    """Prints the table, and returns the runs of one seed."""
    values, steps = {}, {}
    for seed in SEEDS:
        runs = runs_of(method, seed)
        for name, result in runs.items():
            values.setdefault(name, []).append(result.metrics["objective"])
            steps.setdefault(name, []).append(len(result.history))
        print(method, seed, *(f"{found[-1]:.4f}" for found in values.values()), file=sys.stderr, flush=True)
        if seed == PLOTTED_SEED:
            plotted = runs
    rows = []
    for name, found in values.items():
        gains = 100 * (1 - np.array(found) / values[DESCENT])
        rows.append(
            [
                name,
                f"{np.mean(found):.3f} ± {np.std(found, ddof=1):.3f}",
                f"{gains.mean():.2f}%",
                f"{gains.min():.2f}% to {gains.max():.2f}%",
                f"{np.mean(steps[name]):,.0f}",
            ]
        )
    print_table([method, "objective", "mean gain", "range", "steps"], rows)
    return plotted


def rounds():
    """The mean gain over the first minimum after each round."""
    setup, gains = setup_of(spec_of("ee_pressure_coil")), []
    for seed in OTHER_SEEDS:
        problem, best = setup.problem.replace(seed=seed), {}
        start = manifold.State(setup.plan.init.start(problem))
        for state in setup.plan.optimizer.steps(problem, setup.bind(), start):
            if "round" in state.memory:  # a round opens with the best value of those before it
                best.setdefault(int(state.memory["round"]), float(state.memory["best_value"]))
        values = np.array([*best.values(), state.value])
        gains.append(1 - values[1:] / values[0])
    errors = np.std(gains, axis=0, ddof=1) / np.sqrt(len(gains))
    cells = [f"{mean:.2%} ± {error:.2%}" for mean, error in zip(np.mean(gains, axis=0), errors, strict=True)]
    print_table(["rounds", *map(str, range(1, len(cells) + 1))], [["mean gain and standard error", *cells]])


def draw_course(upper, lower, runs):
    for name, colour in ((DESCENT, "black"), (FROM_RANDOM, "#a6d9a0"), (FROM_MINIMUM, "tab:blue")):
        history = pd.DataFrame(runs[name].history)
        steps = history["step"] + (len(runs[DESCENT].history) if name == FROM_MINIMUM else 0)
        upper.plot(steps, history["objective"], color=colour, linewidth=1, label=name)
        lower.plot(
            steps, history.get("lifted_fraction", history["pressured_fraction"]), color=colour, linewidth=1
        )
        if "penalty" in history:
            changes = history["penalty"].diff() != 0
            for axes, column in ((upper, "objective"), (lower, "lifted_fraction")):
                axes.plot(
                    steps[changes],
                    history[column][changes],
                    "o",
                    color=colour,
                    markersize=3,
                    fillstyle="none",
                )
    upper.axhline(
        runs[HOMOTOPY].metrics["objective"], color="tab:red", linestyle="--", linewidth=1, label=HOMOTOPY
    )
    ends = [result.metrics["objective"] for result in runs.values()]
    upper.set(ylim=(0.97 * min(ends), 1.25 * max(ends)), ylabel="objective of the map")
    lower.set(ylim=(-0.03, 1.03), xlabel="step", ylabel="fraction pressured under μ")
    lower.sharex(upper)


def draw(plotted):
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    grid = figure.subplots(2, 3)
    for column, (method, runs) in enumerate(plotted.items()):
        draw_course(*grid[:, column], runs)
        grid[0, column].set_title(method.upper())
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    for axes, name in zip(grid[:, 2], (DESCENT, FROM_MINIMUM), strict=True):
        result = plotted["ee"][name]
        sizes = 2 + 14 * result.findings.points["pressure"] ** 2
        axes.scatter(*result.embedding.T, sizes, result.data.labels, cmap="tab10", alpha=0.7, linewidths=0)
        axes.set(title=f"EE, {name}: {result.metrics['objective']:.3f}", xticks=[], yticks=[])
        axes.set_aspect("equal", "datalim")
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images/pressure-coil.png", dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    names = sys.argv[1:] or ("ee", "sne", "rounds")
    plotted = {method: compare(method) for method in ("ee", "sne") if method in names}
    if len(plotted) == 2:
        draw(plotted)
    if "rounds" in names:
        with using_threads(1):
            rounds()
