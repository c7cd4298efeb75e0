"""Gradient descent with momentum and a gain per coordinate (Jacobs, 1988).

gain ← gain + 0.2 while the gradient opposes the velocity, else gain × decay
velocity ← momentum × velocity − rate × gain × gradient
"""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Evaluation, Loss, Optimizer, Problem, State, parallel_map
from manifold._shared import even_spans, masses_of, plain
from manifold.engine import jit
from manifold_standard.optimizer import schedules, warm_up
from manifold_standard.optimizer.reopening import reopened
from manifold_standard.optimizer.schedules import Pace

# Limits on the change of velocity. A limit on the velocity itself would tear apart a cluster that moves fast.
_HARDEST_PUSH = 0.5
_HARDEST_TIME_PUSH = 0.02
_LAST_TOLERANCE = 1e-4
_GAIN_STEP = 0.2
_LEAST_GAIN = 0.01
_LARGEST_TIME_GAIN = 10.0
_STEPS_PER_VALUE = 10
_STEPS_PER_REOPENING = 10
_LEAST_SPREAD = 1e-5
_LARGEST_RATE = 2.0  # of a light point, beside the mean one's
_TIME_SHARE = 0.6  # in a graph, whose hubs lie far out in time
_TILE = 128  # rows per pass of the update's inner loop, which is then long enough to vectorise


class DeltaBarDelta(Optimizer):
    """Momentum descent with a gain per coordinate, under an exaggeration that falls smoothly to 1."""

    effort: float = Field(
        default=1.0, gt=0, description="Multiplies the number of steps: more time, a lower objective."
    )
    max_steps: int | None = Field(
        default=None,
        ge=1,
        description="By default 300, or 750 under 5,000 rows. A graph gets 2,000, or from 10,000 nodes on down to 400.",
    )
    exaggeration: float | None = Field(
        default=None,
        ge=1,
        description="The factor on attraction at the start: 12, or 4 in the paper's schedule.",
    )
    exaggerated_share: float = Field(
        default=0.5,
        ge=0,
        lt=1,
        description="The share of the steps over which exaggeration falls to 1. Steps added by `effort` follow.",
    )
    learning_rate: float | None = Field(
        default=None,
        gt=0,
        description="A fixed factor on the gradient, as in scikit-learn; by default it adapts.",
    )
    schedule: Literal["annealed", "paper"] = Field(
        default="annealed",
        description="`paper` is the space-time paper's: fixed rates and one gain for all times.",
    )

    def resolve(self, problem: Problem) -> Self:
        if self.schedule == "paper":
            steps, exaggeration = 5_000, 4.0
        else:
            steps, exaggeration = 750 if problem.count < 5_000 else 300, 12.0
            if problem.data.is_graph:
                steps = min(2_000, max(400, 20_000_000 // problem.count))
        # With the same early steps, more effort refines the same layout. Others could lead to a worse one.
        return self.replace(
            effort=1.0,
            exaggerated_share=self.exaggerated_share / max(1.0, self.effort),
            max_steps=max(1, round((self.max_steps or steps) * self.effort)),
            exaggeration=self.exaggeration or exaggeration,
        )

    def without_warm_up(self) -> Self:
        return self.replace(exaggeration=1.0)

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        settled = self.resolve(problem)
        total = settled.max_steps or 1
        # Exaggeration and the limit on a push make sense only for forces that have a kernel's scale.
        has_forces = warm_up.has_forces(problem)
        coordinates, memory = state.coordinates, state.memory or _first_memory(loss, state.coordinates)
        rough, times = None, problem.time_dimensions
        for step in range(state.step, total):
            last = step == total - 1
            pace = settled._pace(step, total, float(memory["natural_rate"]), has_forces)
            if "too_rough" in memory:
                pace = pace._replace(rough=False)
            if has_forces and step % _STEPS_PER_REOPENING == 0 and 0 < step < schedules.SETTLING * total:
                coordinates = reopened(problem, coordinates, step, _LEAST_SPREAD)
            rough = (rough or loss.rough()) if pace.rough or loss.noisy else None
            wanted = last or not has_forces or step % _STEPS_PER_VALUE == 0
            found = (rough or loss).evaluate(coordinates, exaggeration=pace.exaggeration, value=wanted)
            if step == 0 and has_forces and self.schedule == "annealed" and self.learning_rate is None:
                memory = memory | _rates_by_pull(found, problem)
            unstable = False
            if found.value is not None and pace.exaggeration == 1 and self.schedule == "annealed":
                tolerance = 0.02 if has_forces else 1e-6
                finer = loss if pace.rough and rough is not loss and not loss.noisy else None
                memory, unstable = _watch(memory, coordinates, found.value, tolerance, pace.rough, finer)
                if last and not loss.noisy:  # gains that grew while nothing moved can throw a settled point
                    unstable = found.value > float(memory["best_value"]) + _LAST_TOLERANCE * abs(found.value)
            if (brake := float(memory["brake"])) != 1:
                pace = pace._replace(rate=pace.rate * brake)
            if unstable:
                coordinates = memory["best"]
            else:
                coordinates, memory = settled._advance(
                    times, coordinates, found.gradient, memory, pace, has_forces
                )
            if last and times:  # centred, so that |time| has a meaning
                coordinates = coordinates - coordinates.mean(axis=0, dtype=np.float64)
            records = {"exaggeration": pace.exaggeration, "learning_rate": pace.rate}
            stopped = "reached the last step" if last else None
            yield State(coordinates, step + 1, found.value, memory, records, total, stopped, found)

    def _pace(self, step: int, total: int, natural_rate: float, has_forces: bool) -> Pace:
        exaggeration = (self.exaggeration or 1.0) if has_forces else 1.0
        if self.schedule == "paper":
            pace = schedules.paper(step, exaggeration)
        else:
            pace = schedules.annealed(step, total, exaggeration, self.exaggerated_share, natural_rate)
        return pace if self.learning_rate is None else pace._replace(rate=self.learning_rate)

    def _advance(
        self,
        times: int,
        coordinates: Array,
        gradient: Array,
        memory: Arrays,
        pace: Pace,
        has_forces: bool,
    ) -> tuple[Array, Arrays]:
        dtype = np.float32 if gradient.dtype == np.float32 else np.float64
        arrays = gradient, coordinates, memory["velocity"], memory["gains"], memory["gradient"]
        before = [plain(array, dtype) for array in arrays]
        rates = plain(memory["rates"], dtype) if "rates" in memory else np.empty(0, dtype)
        after = [np.empty_like(before[0]) for _ in range(3)]
        space = gradient.shape[1] - times
        time_gains = _LEAST_GAIN, _LARGEST_TIME_GAIN
        if self.schedule == "paper" and times:
            gain, downhill = before[3][0, space], np.vdot(before[0][:, space:], before[2][:, space:]) < 0
            gain = float(np.clip(gain + _GAIN_STEP if downhill else pace.gain_decay * gain, *time_gains))
            time_gains = gain, gain
        in_space = pace.rate, pace.momentum, _HARDEST_PUSH if has_forces else np.inf, _LEAST_GAIN, np.inf
        in_time = pace.time_rate, pace.time_momentum, _HARDEST_TIME_PUSH, *time_gains
        axes = np.array([in_space] * space + [in_time] * times, dtype)
        flat = [array.ravel() for array in (*before, rates, *after)]
        arguments = *flat, axes, dtype(pace.gain_decay), pace.look_ahead
        parallel_map(
            lambda span: _update(span.start, span.stop, *arguments),
            even_spans(len(gradient), 68 * _TILE, _TILE),
        )
        return after[0], memory | {"velocity": after[1], "gains": after[2], "gradient": before[0]}


def _at_rest(coordinates: Array) -> Arrays:
    zeros = np.zeros_like(coordinates)
    return {"velocity": zeros, "gradient": zeros, "gains": np.ones_like(coordinates)}


def _first_memory(loss: Loss, coordinates: Array) -> Arrays:
    natural_rate = 1 / (loss.stiffness() or _curvature_along_gradient(loss, coordinates))
    return _at_rest(coordinates) | {"natural_rate": np.array(natural_rate), "brake": np.array(1.0)}


def _rates_by_pull(found: Evaluation, problem: Problem) -> Arrays:
    """Each point's rate is inverse to its springs. At the common rate a hub would never stop swinging."""
    if found.pull is None or not (mean := found.pull.mean()) > 0:
        return {}
    axes = np.ones(found.gradient.shape[1])
    axes[len(axes) - problem.time_dimensions :] = _TIME_SHARE if problem.data.is_graph else 1.0
    masses = masses_of(problem.data)
    least = mean / _LARGEST_RATE * (1 if masses is None else np.minimum(masses, 1))
    return {"rates": np.outer(mean / np.maximum(found.pull, least), axes).astype(found.gradient.dtype)}


def _curvature_along_gradient(loss: Loss, coordinates: Array) -> float:
    gradient = loss.evaluate(coordinates).gradient.astype(np.float64)
    if not 0 < np.linalg.norm(gradient) < np.inf:
        return 1.0
    length = 0.1 * float(np.linalg.norm(coordinates - coordinates.mean(axis=0)) or 1.0)
    moved = loss.evaluate(coordinates - gradient * (length / np.linalg.norm(gradient))).gradient
    return float(np.linalg.norm(moved - gradient) or np.linalg.norm(gradient)) / length


def _watch(
    memory: Arrays, coordinates: Array, value: float, tolerance: float, rough: bool, finer: Loss | None
) -> tuple[Arrays, bool]:
    """Keep the best point. A clear rise above it means that the steps are unstable: stop, and halve the rate."""
    # Rough and exact values are not comparable.
    if "best" not in memory or memory["best_is_rough"] != rough or value <= memory["best_value"]:
        best = {"best": coordinates, "best_value": np.array(value), "best_is_rough": np.array(rough)}
        return memory | best | {"brake": np.minimum(1.0, 1.01 * memory["brake"])}, False
    if value > memory["best_value"] + tolerance * abs(memory["best_value"]):
        if finer is not None:
            now, before = (finer.evaluate(each).value or 0.0 for each in (coordinates, memory["best"]))
            if now <= before + tolerance * abs(before):  # the rough form errs here, and so will its forces
                return memory | {"too_rough": np.array(True)}, False
        return memory | _at_rest(coordinates) | {"brake": memory["brake"] / 2}, True
    return memory, False


@jit
def _update(
    first: int, last: int, gradient: Array, coordinates: Array, velocity: Array, gains: Array, old_gradient: Array,
    own_rates: Array, new_coordinates: Array, new_velocity: Array, new_gains: Array,
    axes: Array, decay: float, look_ahead: bool,
) -> None:  # fmt: skip
    """One step of these rows, in flattened arrays. `axes` has a row of settings per axis; `own_rates` may be empty."""
    width = len(axes)
    tiled = np.empty((6, _TILE * width), axes.dtype)
    for place in range(tiled.shape[1]):
        tiled[5, place] = 1
        for setting in range(5):
            tiled[setting, place] = axes[place % width, setting]
    rates, momenta, hardest, least_gains, largest_gains = tiled[0], tiled[1], tiled[2], tiled[3], tiled[4]
    for start in range(first * width, last * width, len(rates)):
        factors = own_rates[start:] if len(own_rates) else tiled[5]
        for axis in range(min(len(rates), last * width - start)):
            i = np.uint64(start + axis)
            slope, old_speed, old_gain = gradient[i] * factors[axis], velocity[i], gains[i]
            # At high momentum the velocity hides an oscillation, so a gradient that flips also lowers the gain.
            steady = (old_speed * slope < 0) & ((old_gradient[i] * slope >= 0) | (not look_ahead))
            gain = old_gain + np.float32(_GAIN_STEP) if steady else old_gain * decay
            gain = min(max(gain, least_gains[axis]), largest_gains[axis])
            push = min(max(rates[axis] * gain * slope, -hardest[axis]), hardest[axis])
            speed = momenta[axis] * old_speed - push
            # Nesterov's method, kept in terms of the point where the next gradient is taken.
            moved = coordinates[i] + speed + np.float32(look_ahead) * momenta[axis] * (speed - old_speed)
            # The limit on the push must not hide a gradient that is not finite.
            new_coordinates[i] = moved if abs(slope) < np.float32(np.inf) else slope
            new_velocity[i], new_gains[i] = speed, gain
