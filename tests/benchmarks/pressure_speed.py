"""The speed of the parts from the pressure-points paper. Name `race`, `defaults`, `tracking` or `mnist`."""

import sys
import time
import warnings
from collections import deque

import numpy as np
import yaml

import manifold
from manifold.experiment import run_document
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import prepare
from manifold.runtime.observer import Observer
from manifold.runtime.threads import using_threads
from manifold.spec.document import Document
from tests.benchmarks.measuring import DOCS, in_new_process, print_table, timed

RACE_SEEDS = range(50)


def spec_of(name):
    return yaml.safe_load((DOCS.parent / f"specs/{name}.yaml").read_text())


def setup_of(spec):
    document = Document(spec)
    return prepare(document, admit(document))


def course(setup, optimizer, seed=0):
    """Seconds and objective after each step. Any factorisation is on the clock."""
    problem, loss = setup.problem.replace(seed=seed), setup.bind()
    state = manifold.State(setup.plan.init.start(problem))
    loss.evaluate(state.coordinates)
    start = time.perf_counter()
    return [
        (time.perf_counter() - start, following.value)
        for following in manifold.build(manifold.Optimizer, optimizer).steps(problem, loss, state)
    ]


def race():
    """How soon each optimiser passes delta-bar-delta's final EE objective on COIL, from the same starts."""
    titles = {
        "delta_bar_delta": "delta-bar-delta",
        "spectral_direction": "spectral direction",
        "lbfgs": "L-BFGS",
    }
    cases = {
        "random start": ("random", {}),
        "PCA start": ("pca", {}),
        "random start, no exaggeration": ("random", {"exaggeration": 1}),
    }
    rows = []
    for case, (init, keys) in cases.items():
        setup = setup_of(spec_of("ee_coil") | {"init": init})
        course(setup, {"name": "delta_bar_delta", "max_steps": 20})
        # The optimisers take turns, so that a change in the machine's speed falls on all alike.
        by_seed = [[course(setup, {"name": name} | keys, seed) for name in titles] for seed in RACE_SEEDS]
        rival_seconds, goals = np.transpose([runs[0][-1] for runs in by_seed])
        for name, runs in zip(titles, zip(*by_seed, strict=True), strict=True):
            seconds, values = np.transpose([run[-1] for run in runs])
            shares = np.array(list(map(seconds_until, runs, goals))) / rival_seconds
            missed = np.isinf(shares)
            verdict = [
                f"{np.median(shares):.2f}",
                f"{np.sum(shares <= 1 / 3)} of {len(runs)}",
                f"{missed.sum()}" + (f", by up to {np.max(values / goals - 1):.1%}" if missed.any() else ""),
            ]
            verdict = [""] * 3 if name == "delta_bar_delta" else verdict
            spread = f"{values.mean():.3f} ± {values.std(ddof=1):.3f}"
            rows.append([case, titles[name], spread, f"{seconds.mean():.2f}", *verdict])
    print_table(["COIL", "", "final objective", "seconds", "median share", "within a third", "never"], rows)


def seconds_until(run, goal):
    return next((seconds for seconds, value in run if value is not None and value <= goal), np.inf)


def defaults():
    """The candidates for the default optimiser of `sne` and `ee`, as means of three seeds."""
    optimizers = {name: name for name in ("delta_bar_delta", "spectral_direction", "lbfgs")}
    optimizers["lbfgs, no warm-up"], rows = {"name": "lbfgs", "exaggeration": 1}, []
    for method in ("sne", "ee"):
        for data in ("digits", "usps", "nips17", "grqc", "w1000"):
            setup = setup_of({"data": {"name": data}, "method": method})
            course(setup, {"name": "delta_bar_delta", "max_steps": 20})
            ends = np.mean(
                [[course(setup, one, seed)[-1] for one in optimizers.values()] for seed in range(3)], axis=0
            )
            rows.append(
                [f"{method}, {data}", *(f"{value:.3f} in {seconds:.2f} s" for seconds, value in ends)]
            )
    print_table(["objective and time", *optimizers], rows)


def tracking():
    """The time that `Pressure.track` takes, as a share of the step that it follows."""
    metric, rows = manifold.build(manifold.Metric, "pressure"), []
    cases = {
        "t-SNE, Les Misérables (77 points)": {"data": {"name": "lesmis"}},
        "EE, COIL (720)": spec_of("ee_coil"),
        "t-SNE, W5000 (5,000, tree)": {"data": {"name": "w5000"}, "optimizer": {"max_steps": 500}},
    }
    for title, spec in cases.items():
        setup = setup_of(spec)
        start = manifold.State(setup.plan.init.start(setup.problem))
        states, seconds = setup.plan.optimizer.steps(setup.problem, setup.bind(), start), []
        while (step := timed(next, states, None))[0] is not None:
            seconds.append((step[1], timed(metric.track, setup.problem, step[0])[1]))
        stepping, tracked = np.median(seconds, axis=0)
        rows.append([title, f"{1e6 * stepping:,.0f}", f"{1e6 * tracked:.1f}", f"{tracked / stepping:.1%}"])
    print_table(["median of the steps", "step, µs", "tracking, µs", "added"], rows)


class Settling(Observer):
    """Notes the last state before any point is lifted."""

    def __init__(self):
        self.start = time.perf_counter()

    def on_step(self, state, restart, restarts):
        if "penalty" not in state.records:
            self.state, self.seconds = state, time.perf_counter() - self.start
        if state.step % 25 == 0:
            print(
                state.step,
                f"{time.perf_counter() - self.start:.0f} s",
                state.value,
                state.records,
                file=sys.stderr,
            )
        return False


def mnist_run():
    warnings.simplefilter("ignore", manifold.Notice)
    spec, seen = spec_of("ee_pressure_mnist"), Settling()
    result, seconds = timed(run_document, Document(spec), seen, threads=2)
    problem, loss, steps = result.outcome.problem, result.outcome.loss, len(result.history)
    control = manifold.build(
        manifold.Optimizer, {"name": "lbfgs", "tolerance": 0, "max_steps": steps - seen.state.step}
    )
    with using_threads(2):
        start = time.perf_counter()
        for further in control.steps(problem, loss, manifold.State(seen.state.coordinates)):  # noqa: B007
            pass
        control_seconds = seen.seconds + time.perf_counter() - start
        settled, controlled = loss.measure(seen.state.coordinates), loss.measure(further.coordinates)
        warmed = manifold.build(manifold.Optimizer, spec["optimizer"]["settle"] | {"exaggeration": None})
        (last,), warmed_seconds = timed(
            deque,
            warmed.steps(
                problem,
                loss,
                manifold.State(manifold.build(manifold.Initializer, spec["init"]).start(problem)),
            ),
            1,
        )
    runs = [
        ("L-BFGS, no warm-up", settled, seen.state.step, seen.seconds),
        ("then as many further steps", controlled, seen.state.step + further.step, control_seconds),
        ("then pressure points, and the metrics", result.metrics["objective"], steps, seconds),
        (
            "L-BFGS with its warm-up, the steps alone",
            loss.measure(last.coordinates),
            last.step,
            warmed_seconds,
        ),
    ]
    return [
        [name, f"{value:.4f}", f"{1 - value / settled:.2%}", count, f"{took:.0f}"]
        for name, value, count, took in runs
    ]


def mnist():
    rows, peak = in_new_process(mnist_run)
    print_table(["60,000 images", "exact objective", "gain", "steps in all", "seconds in all"], rows)
    print(f"peak {peak:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    parts = {part.__name__: part for part in (race, defaults, tracking, mnist)}
    with using_threads(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
