"""The speed of the parts from the pressure-points paper. Name `defaults`, `tracking` or `mnist`."""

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


def spec_of(name):
    return yaml.safe_load((DOCS.parent / f"specs/{name}.yaml").read_text())


def setup_of(spec):
    document = Document(spec)
    return prepare(document, admit(document))


def descend(setup, optimizer, seed=0):
    """The final objective, and the seconds that the steps take. Any factorisation is on the clock."""
    problem, loss = setup.problem.replace(seed=seed), setup.bind()
    start = manifold.State(setup.plan.init.start(problem))
    loss.evaluate(start.coordinates)
    (last,), seconds = timed(
        deque, manifold.build(manifold.Optimizer, optimizer).steps(problem, loss, start), 1
    )
    return loss.measure(last.coordinates), seconds


def defaults():
    """The candidates for the default optimiser of `sne` and `ee`, as means of three seeds."""
    optimizers, rows = ("delta_bar_delta", "spectral_direction", "lbfgs"), []
    for method, data in (("sne", "digits"), ("ee", "usps"), ("ee", "grqc")):
        setup = setup_of({"data": {"name": data}, "method": method})
        descend(setup, {"name": "delta_bar_delta", "max_steps": 20})
        ends = np.mean([[descend(setup, one, seed) for one in optimizers] for seed in range(3)], axis=0)
        rows.append([f"{method}, {data}", *(f"{value:.3f} in {seconds:.1f} s" for value, seconds in ends)])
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
    settled = result.outcome.loss.measure(seen.state.coordinates)
    runs = [
        ("L-BFGS", settled, seen.state.step, seen.seconds),
        ("then pressure points, and the metrics", result.metrics["objective"], len(result.history), seconds),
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
    parts = {part.__name__: part for part in (defaults, tracking, mnist)}
    with using_threads(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
