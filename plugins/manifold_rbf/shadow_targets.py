"""Shadow targets (Tipping and Lowe, 1997): train y = Φ W through the gradient of any objective E.

Each round moves the targets downhill, T = Y − η ∂E/∂Y, and fits the weights to them, W = Φ⁺ T. With P = Φ Φ⁺,
that is gradient descent on E(P T). Seen so, the step on T may be any optimiser's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy.linalg import svd

from manifold import (
    Array,
    Evaluation,
    Loss,
    Matrix,
    Optimizer,
    Problem,
    SpecError,
    State,
    build,
    parallel_map,
    part,
    spans,
)
from manifold._shared import nest, unnest

_PASSED_ON = {"objective.gradient", "objective.curvature"}


class ShadowTargets(Optimizer):
    """Optimises the mapping's weights in place of free points: parametric Sammon, parametric t-SNE."""

    needs: ClassVar[tuple[str, ...]] = ("mapping.basis", "objective.gradient")

    inner: Optimizer | None = part(
        None,
        "Moves the targets. By default delta_bar_delta for an objective with forces, else scg; the original "
        "rule is bold_driver.",
    )
    tolerance: float = Field(
        default=1e-8,
        gt=0,
        lt=1,
        description="Directions of the basis weaker than this share of the strongest are left out.",
    )

    def resolve(self, problem: Problem) -> Self:
        if self.inner is None:
            has_forces = problem.objective is not None and "forces" in problem.objective.offers
            usual = build(Optimizer, "delta_bar_delta" if has_forces else "scg")
            return self.replace(inner=usual.resolve(problem))
        wraps = any(isinstance(value, Optimizer) for _, value in self.inner)
        if wraps or not set(self.inner.needs) <= _PASSED_ON:
            raise SpecError(
                f"The {self} can move its targets with a plain gradient optimiser, and the {self.inner} is not "
                "one. These would fit: bold_driver, delta_bar_delta, lbfgs, scg.",
                ("inner",),
            )
        return self

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        inner = self.resolve(problem).inner
        assert inner is not None
        key = ("span", problem.dissimilarity, problem.affinity, problem.mapping, self.tolerance)
        span = problem.shared(key, lambda: _Span.of(problem.basis, self.tolerance))
        if "targets" in state.memory:
            start = replace(state, coordinates=state.memory["targets"], memory=unnest("inner", state.memory))
        else:
            start = State(span.project(state.coordinates))
        for moved in inner.steps(problem, _Projected(loss, span), start):
            components = span.components(moved.coordinates)
            memory = nest("inner", moved.memory)
            memory |= {"targets": moved.coordinates, "weights": span.to_weights @ components}
            yield replace(moved, coordinates=span.combine(components), memory=memory)


@dataclass(frozen=True, eq=False)
class _Span:
    """The maps that the basis can express: orthonormal `axes`, with Φ `to_weights` = `axes`."""

    axes: Array
    to_weights: Array

    @classmethod
    def of(cls, basis: Array, tolerance: float) -> "_Span":
        # Equal column lengths, so that the tolerance drops what is redundant and not what is merely small.
        lengths = np.linalg.norm(basis, axis=0)
        lengths[lengths == 0] = 1
        left, strengths, right = svd(basis / lengths, full_matrices=False, overwrite_a=True)
        kept = strengths > tolerance * strengths[0]
        return cls(np.ascontiguousarray(left[:, kept]), right[kept].T / strengths[kept] / lengths[:, None])

    def components(self, points: Array) -> Array:
        return np.sum(parallel_map(lambda rows: points[rows].T @ self.axes[rows], self._blocks()), axis=0).T

    def combine(self, components: Array) -> Array:
        return np.concatenate(parallel_map(lambda rows: self.axes[rows] @ components, self._blocks()))

    def project(self, points: Array) -> Array:
        return self.combine(self.components(points))

    def _blocks(self) -> list[slice]:
        return spans(len(self.axes), 2_048)


class _Projected(Loss):
    """E(P T) as a function of the targets T. Its gradient is P ∂E/∂Y."""

    def __init__(self, loss: Loss, span: _Span) -> None:
        self._loss, self._span = loss, span

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        found = self._loss.evaluate(self._span.project(coordinates), exaggeration=exaggeration, value=value)
        # The type of a gradient tells an optimiser how far to trust its digits.
        return replace(found, gradient=self._span.project(found.gradient).astype(found.gradient.dtype))

    def measure(self, coordinates: Array) -> float:
        return self._loss.measure(self._span.project(coordinates))

    def rough(self) -> Loss:
        return _Projected(self._loss.rough(), self._span)

    def curvature(self) -> Matrix:
        return self._loss.curvature()

    def stiffness(self) -> float | None:
        return self._loss.stiffness()
