"""Algorithm 1 of Rice: move the points, then the dissimilarities, in turn.

It minimises E(D, Y) + λ Σ_{i<j} w_ij (D_ij − D⁰_ij)², where E is the stress, D⁰ the dictionary's starting
mixture, w the stress's weights at D⁰ and λ the drift penalty. D keeps the mean of D⁰, or shrinking it would pass
for progress.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Protocol, Self, cast

import numpy as np

from manifold import Array, Arrays, Evaluation, Findings, Loss, Optimizer, Outcome, Problem, State, part
from manifold_dictionary.dictionary import Dictionary
from manifold_dictionary.forms import Form, Mixture, Pull
from manifold_dictionary.network import Network
from manifold_dictionary.settings import QUIET_EPOCHS, Settings
from manifold_dictionary.shepard import draw_shepard, known_pairs, misfit, sampled_rows

_FASTER, _SLOWER = 1.2, 0.64
_OWN_KEYS = ("rate", "quiet", "value", "first_value")


class Retargetable(Protocol):
    """A loss whose objective offers "retargeting"."""

    targets: Array

    def evaluate(self, coordinates: Array) -> Evaluation: ...
    def measure(self, coordinates: Array) -> float: ...
    def retargeted(self, targets: Array) -> "Retargetable": ...
    def target_derivatives(self, coordinates: Array) -> tuple[Array, Array]: ...


class DictionaryLearning(Settings, Optimizer):
    """Learns how to combine a dictionary's measures while it lays out the map."""

    needs: ClassVar[tuple[str, ...]] = ("dissimilarity.dictionary", "objective.retargeting")

    inner: Optimizer = part(
        {"name": "scg", "max_steps": 20, "tolerance": 1e-4}, "Moves the points in each epoch."
    )

    def resolve(self, problem: Problem) -> Self:
        self._require_memory(problem.count, len(cast(Dictionary, problem.dissimilarity).measures or ()))
        return self

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        coordinates = np.asarray(state.coordinates, np.float64)
        task = self._task(problem, loss, coordinates)
        memory = state.memory or task.form.first() | {"rate": np.array(self.rate), "quiet": np.array(0)}
        parameters = {key: value for key, value in memory.items() if key not in _OWN_KEYS}
        current = task.candidate(parameters)
        for step in range(state.step + 1, self.max_steps + 1):
            moves = self.inner.steps(problem, cast(Loss, current.loss), State(coordinates))
            coordinates = np.asarray(deque(moves, maxlen=1)[0].coordinates, np.float64)
            value, rate = current.value(coordinates), float(memory["rate"])
            first, before = float(memory.get("first_value", value)), float(memory.get("value", np.inf))

            factor, tried = _SLOWER, value
            for proposal in task.form.proposals(current.parameters, task.pull(current, coordinates), rate):
                trial = task.candidate(proposal)
                moved = coordinates * (trial.scale / current.scale)
                if (tried := trial.value(moved)) < value:
                    current, coordinates, value, factor = trial, moved, tried, _FASTER
                    break

            # A step that overshoots by much says that the rate is too high, not that the minimum is near.
            change = max(before - value, tried - value)
            quiet = memory["quiet"] + 1 if change <= self.tolerance * first else 0
            own = zip(_OWN_KEYS, (rate * factor, quiet, value, first), strict=True)
            memory = current.parameters | {key: np.array(number) for key, number in own}
            stopped = "reached the last step" if step == self.max_steps else None
            stopped = "converged" if quiet >= QUIET_EPOCHS else stopped
            records = {"drift": task.drift(current), "rate": rate}
            yield State(coordinates, step, value, memory, records, self.max_steps, stopped)
            if stopped:
                return

    def report(self, outcome: Outcome) -> Findings:
        assert outcome.loss is not None
        problem, coordinates = outcome.problem, outcome.state.coordinates
        task = self._task(problem, outcome.loss, coordinates)
        found = task.candidate(outcome.state.memory)
        learned = found.loss.targets
        numbers = {
            "objective": found.value(coordinates),
            "learned_stress": found.loss.measure(coordinates),
            "starting_stress": outcome.loss.measure(coordinates),
            "drift": task.drift(found),
        }
        remarks = {
            "Learned dissimilarity": f"It drifted {numbers['drift']:.0%} from the starting mixture. Its low stress "
            "comes of bending towards the map, and is no evidence of a good map."
        }
        chosen = sampled_rows(problem, 300)
        pairs = known_pairs(learned[np.ix_(chosen, chosen)], coordinates[chosen])
        figures: dict[str, Any] = {}
        if pairs[0].any():
            figures["learned_shepard"] = partial(draw_shepard, *pairs, "learned dissimilarity")
        curves: dict[str, list[Any]] = {}
        if (shares := task.form.shares(outcome.state.memory)) is not None:
            names = cast(Dictionary, problem.dissimilarity).names()
            title = "weights" if self.form == "linear" else "responsibilities"
            curves = {"measures": names, title: shares.tolist()}
            figures[title] = partial(_draw_shares, names, shares, title)
            leading = [place for place in np.argsort(-shares)[:3] if shares[place] >= 0.005]
            remarks[f"Largest {title}"] = ", ".join(
                f"{names[place]} {shares[place]:.2f}" for place in leading
            )
        return Findings(
            numbers, curves=curves, arrays={"dissimilarity": learned}, figures=figures, remarks=remarks
        )

    def _task(self, problem: Problem, loss: Loss, coordinates: Array) -> "_Task":
        dictionary, start = cast(Dictionary, problem.dissimilarity), cast(Retargetable, loss)

        def network() -> Form:
            # The same draw for every restart, so that they differ in their start alone.
            rng = problem.replace(restart=0).rng("dictionary")
            prototypes, columns = (
                np.sort(rng.permutation(problem.count)[: max(2, round(share * problem.count))])
                for share in (self.prototypes, self.columns)
            )
            options = self.basis, self.relevance, self.scaled_steps
            return Network(dictionary.entries(problem), start.targets, prototypes, columns, *options)

        form = (
            network()
            if self.form == "rbf"
            else Mixture(dictionary.entries(problem), dictionary.shares(problem))
        )
        springs = (
            self.drift_penalty * start.target_derivatives(coordinates)[1] if self.drift_penalty else None
        )
        return _Task(form, start, springs)


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Parameters, with the loss against their dissimilarities times `scale`, and the penalty on those."""

    parameters: Arrays
    loss: Retargetable
    scale: float
    penalty: float

    def value(self, coordinates: Array) -> float:
        return self.loss.measure(coordinates) + self.penalty


class _Task:
    """The objective as a function of a form's parameters. `springs` is the penalty's curvature, 2 λ w."""

    def __init__(self, form: Form, start: Retargetable, springs: Array | None) -> None:
        self.form, self._start, self._springs = form, start, springs
        self._known = ~np.isnan(start.targets)
        np.fill_diagonal(self._known, False)
        self._origin = self._filled(start.targets)

    def candidate(self, parameters: Arrays) -> _Candidate:
        targets = self.form.dissimilarities(parameters)
        scale = float(self._origin.sum() / targets.sum(where=self._known))
        targets *= scale
        penalty = 0.0
        if self._springs is not None:
            penalty = float(np.vdot(self._springs, (self._filled(targets) - self._origin) ** 2)) / 4
        return _Candidate(parameters, self._start.retargeted(targets), scale, penalty)

    def pull(self, candidate: _Candidate, coordinates: Array) -> Pull:
        """Derivatives by the form's dissimilarities, given that they and the map are then rescaled together."""
        slopes, curvatures = candidate.loss.target_derivatives(coordinates)
        targets = self._filled(candidate.loss.targets)
        if self._springs is not None:
            slopes += self._springs * (targets - self._origin)
            curvatures += self._springs
        swelling = np.vdot(slopes, targets) + 2 * np.vdot(
            candidate.loss.evaluate(coordinates).gradient, coordinates
        )
        np.subtract(slopes, swelling / self._origin.sum(), out=slopes, where=self._known)
        slopes *= candidate.scale
        curvatures *= candidate.scale**2
        return Pull(slopes, curvatures)

    def drift(self, candidate: _Candidate) -> float:
        """The share of the learned dissimilarities that no multiple of the starting ones accounts for."""
        return misfit(self._filled(candidate.loss.targets).ravel(), self._origin.ravel())

    def _filled(self, targets: Array) -> Array:
        return np.where(self._known, targets, 0.0)


def _draw_shares(names: list[str], shares: Array, title: str, figure: Any) -> None:
    axes = figure.subplots()
    axes.bar_label(axes.barh(range(len(names)), shares), fmt="%.2f", padding=3)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set(title=f"Learned {title} of the measures", xlabel="share")
