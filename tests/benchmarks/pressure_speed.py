"""The speed of the parts from the pressure-points paper. Name `race`, `defaults`, `tracking` or `mnist`."""

import sys
import time
import warnings

import numpy as np
import yaml

import manifold
from manifold import runner
from manifold.experiment import perform
from manifold.observer import Observer
from manifold.spec.document import Document
from manifold.threads import using_threads
from tests.benchmarks.measuring import DOCS, in_new_process, print_table, timed

QUICK_HOMOTOPY = {"name": "homotopy", "inner": "spectral_direction", "stages": 20, "stage_steps": 3}


def spec_of(name):
    return yaml.safe_load((DOCS.parent / f"specs/{name}.yaml").read_text())


def setup_of(spec):
    document = Document(spec)
    return runner.prepare(document, runner.load(document))


def course(setup, optimizer, seed=0):
    """Seconds and objective after each step at full strength. Any factorisation is on the clock."""
    problem, loss = setup.problem.replace(seed=seed), setup.bind()
    state = manifold.State(setup.plan.init.start(problem))
    loss.evaluate(state.coordinates)
    start = time.perf_counter()
    return [
        (time.perf_counter() - start, following.value)
        for following in manifold.build(manifold.Optimizer, optimizer).steps(problem, loss, state)
        if following.records.get("strength_share", 1) == 1
    ]


def race():
    """How soon each optimiser passes delta-bar-delta's final EE objective on COIL, from the same ten starts."""
    setup = setup_of(spec_of("ee_coil"))
    rivals = {"no exaggeration": {"name": "delta_bar_delta", "exaggeration": 1}, "default": "delta_bar_delta"}
    ours = {
        "spectral direction": "spectral_direction",
        "L-BFGS": "lbfgs",
        "homotopy over spectral direction": QUICK_HOMOTOPY,
    }
    course(setup, {"name": "delta_bar_delta", "max_steps": 20})
    courses = {
        name: [course(setup, optimizer, seed) for seed in range(10)]
        for name, optimizer in (rivals | ours).items()
    }

    def shares(name, rival):
        found = [
            next((seconds for seconds, value in own if value <= other[-1][1]), np.inf) / other[-1][0]
            for own, other in zip(courses[name], courses[rival], strict=True)
        ]
        soon, never = np.sum(np.array(found) <= 1 / 3), np.isinf(found).sum()
        return f"{np.median(found):.2f} ({soon} within a third, {never} never)"

    rows = []
    for name, runs in courses.items():
        seconds, value = np.mean([run[-1] for run in runs], axis=0)
        title = f"delta-bar-delta, {name}" if name in rivals else name
        rows.append(
            [
                title,
                f"{value:.3f}",
                f"{seconds:.2f}",
                *(shares(name, rival) if name in ours else "" for rival in rivals),
            ]
        )
    print_table(
        ["COIL", "final objective", "seconds", *(f"median share of the time: {rival}" for rival in rivals)],
        rows,
    )


def defaults():
    """The candidates for the default optimiser of `sne` and `ee`."""
    optimizers, rows = ["delta_bar_delta", "spectral_direction", "lbfgs"], []
    for method in ("sne", "ee"):
        for data in ("digits", "nips17", "w1000"):
            setup = setup_of({"data": {"name": data}, "method": method})
            course(setup, {"name": "delta_bar_delta", "max_steps": 20})
            ends = [course(setup, optimizer)[-1] for optimizer in optimizers]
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
    seen = Settling()
    result, seconds = timed(perform, Document(spec_of("ee_pressure_mnist")), seen, threads=2)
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
    runs = [
        ("L-BFGS", settled, seen.state.step, seen.seconds),
        ("then as many further steps", controlled, seen.state.step + further.step, control_seconds),
        ("then pressure points, and the metrics", result.metrics["objective"], steps, seconds),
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
