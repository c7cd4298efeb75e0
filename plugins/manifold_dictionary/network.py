"""The RBF network over a dictionary (Rice, equations 4 to 8).

Point i's input u_i joins its row of every measure. With prototypes v_j and relevances h, the diagonal of H⁻¹,
Φ_ij = φ(Σ_k h_k (u_ik − v_jk)²) and the outputs are Z = Φ W. Fitting W to shadow targets Z̃ by least squares
gives Z = Φ Φ⁺ Z̃, so the outputs are kept and projected, and W is formed only to learn h.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import qr, solve_triangular

from manifold import Array, Arrays, parallel_map, spans
from manifold_dictionary.dictionary import Entries
from manifold_dictionary.forms import Form, Pull, reweighted

Basis: TypeAlias = Literal["thin_plate", "gaussian", "multiquadric"]

# φ(s) and φ′(s) of the squared distance s, whose median is 1 at the start.
BASES: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "thin_plate": (
        lambda s: s * np.log(s + 1e-300) / 2,
        lambda s: np.where(s > 0, np.log(s + 1e-300) + 1, 0) / 2,
    ),
    "gaussian": (lambda s: np.exp(-s / 2), lambda s: -np.exp(-s / 2) / 2),
    "multiquadric": (lambda s: np.sqrt(1 + s), lambda s: 0.5 / np.sqrt(1 + s)),
}
_LEAST_SHARE = 0.1
"""No dissimilarity falls below this share of its start, which keeps the network's outputs positive."""
_LARGEST_INPUT = 1e3
"""In medians. One outlier would otherwise take all of Φ's numerical range."""


@dataclass(eq=False)
class _Layer:
    """Φ at one setting of the relevances."""

    relevances: Array
    squares: Array
    activations: Array

    @cached_property
    def factors(self) -> tuple[Array, Array, Array]:
        """Φ[:, kept] = Q R over the prototypes that are independent, which duplicates are not."""
        orthogonal, triangle, order = qr(self.activations, mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diagonal(triangle)) > 1e-12 * abs(triangle[0, 0]))
        return orthogonal[:, :rank], triangle[:rank, :rank], order[:rank]

    @property
    def interpolates(self) -> bool:
        return self.factors[0].shape[0] == self.factors[0].shape[1]

    def fitted(self, targets: Array) -> Array:
        """Φ Φ⁺ targets."""
        span = self.factors[0]
        return targets if self.interpolates else _product(span, _product(span.T, targets))


class Network(Form):
    """Shadow targets Z̃ = Z − η step, and then W = Φ⁺ Z̃ (lines 17 to 21 of Algorithm 1)."""

    def __init__(
        self, entries: Entries, start: Array, prototypes: Array, columns: Array,
        basis: Basis, relevance: bool, scaled_steps: bool,
    ) -> None:  # fmt: skip
        self._entries, self._start, self._prototypes, self._columns = entries, start, prototypes, columns
        self._function, self._slope = BASES[basis]
        self._relevance, self._scaled_steps = relevance, scaled_steps
        self._measures = len(entries.matrices)
        self._even = np.full(self._measures * len(columns), 1 / (self._measures * len(columns)))
        self._layers: list[_Layer] = []

    def first(self) -> Arrays:
        targets = np.nan_to_num(self._start, nan=float(np.nanmax(self._start)))
        return {"outputs": self.layer(self._even).fitted(targets), "relevances": self._even}

    def dissimilarities(self, parameters: Arrays) -> Array:
        outputs = parameters["outputs"]
        # NaN in the start carries over. The diagonal and the duplicates stay at 0.
        return np.maximum((outputs + outputs.T) / 2, _LEAST_SHARE * self._start) * (self._start != 0)

    def proposals(self, parameters: Arrays, pull: Pull, rate: float) -> Iterator[Arrays]:
        outputs, relevances = parameters["outputs"], parameters["relevances"]
        layer = self.layer(relevances)
        held = (self._start == 0) | (
            (outputs + outputs.T <= 2 * _LEAST_SHARE * self._start) & (pull.slopes > 0)
        )
        slopes = np.where(held, 0, pull.slopes)
        for place, step in enumerate(self._steps(layer, slopes, pull.curvatures)):
            targets = outputs - rate * step
            if self._relevance and place == 0:
                shortfall = -_divided(slopes, pull.curvatures) if self._scaled_steps else -slopes
                moved = reweighted(relevances, self.relevance_gradient(layer, outputs, shortfall), rate / 4)
                yield {"outputs": self.layer(moved).fitted(targets), "relevances": moved}
            yield {"outputs": targets, "relevances": relevances}

    def shares(self, parameters: Arrays) -> Array | None:
        return parameters["relevances"].reshape(self._measures, -1).sum(axis=1) if self._relevance else None

    def relevance_gradient(self, layer: _Layer, outputs: Array, shortfall: Array) -> Array:
        """∂/∂h of ½ |Z̃ − Φ W|² at fixed W, where `shortfall` is Z̃ − Z: equation 8."""
        span, triangle, kept = layer.factors
        weights = solve_triangular(triangle, _product(span.T, outputs))
        blame = _product(shortfall, weights.T) * self._slope(layer.squares[:, kept]) / self._unit
        inputs, centres = self._inputs, self._inputs[self._prototypes[kept]]
        crossed = np.einsum("ik,ik->k", inputs, _product(blame, centres))
        return 2 * crossed - blame.sum(axis=1) @ inputs**2 - blame.sum(axis=0) @ centres**2

    def layer(self, relevances: Array) -> _Layer:
        """Φ for these relevances. The last two are kept: the one in use and the one on trial."""
        found = next((layer for layer in self._layers if np.array_equal(layer.relevances, relevances)), None)
        if found is None:
            squares = (
                self._even_squares if np.array_equal(relevances, self._even) else self._squares(relevances)
            )
            squares = squares / self._unit
            found = _Layer(relevances, squares, self._function(squares))
        self._layers = [found, *(layer for layer in self._layers if layer is not found)][:2]
        return found

    @cached_property
    def _inputs(self) -> Array:
        inputs = np.hstack(list(self._entries.matrices[:, :, self._columns]), dtype=np.float64)
        np.minimum(inputs, _LARGEST_INPUT, out=inputs)
        if self._entries.unknown is not None:
            inputs[np.tile(self._entries.unknown[:, self._columns], self._measures)] = inputs.max()
        inputs -= np.median(inputs[:: max(1, len(inputs) // 100)], axis=0)
        return inputs

    @cached_property
    def _even_squares(self) -> Array:
        return self._squares(self._even)

    @cached_property
    def _unit(self) -> float:
        squares = self._even_squares
        return float(np.median(squares[squares > 0])) if squares.any() else 1.0

    def _steps(self, layer: _Layer, slopes: Array, curvatures: Array) -> Iterator[Array]:
        """Changes that the network can make to its outputs."""
        if not self._scaled_steps:
            yield layer.fitted(slopes)
            return
        # Newton's step for each pair alone, or the plain gradient, at the length that the curvature calls for.
        # Only the second is sure to lead downhill once projected, so the one that promises more goes first.
        steps = []
        for wish in [_divided(slopes, curvatures), *([] if layer.interpolates else [slopes])]:
            step = layer.fitted(wish)
            change = (step + step.T) / 2
            gain, cost = np.vdot(slopes, change), np.vdot(change, curvatures * change)
            if cost > 0:
                steps.append((gain**2 / cost, step * (gain / cost)))
        yield from (step for _, step in sorted(steps, key=lambda entry: -entry[0]))

    def _squares(self, relevances: Array) -> Array:
        points = self._inputs * np.sqrt(relevances)
        norms = np.einsum("ik,ik->i", points, points)
        sizes = norms[:, None] + norms[self._prototypes]
        squares = sizes - 2 * _product(points, points[self._prototypes].T)
        squares[squares <= 1e-12 * sizes] = 0
        return squares


def _divided(slopes: Array, curvatures: Array) -> Array:
    return np.divide(slopes, curvatures, out=np.zeros_like(slopes), where=curvatures > 0)


def _product(left: Array, right: Array) -> Array:
    result = np.empty((len(left), right.shape[1]))
    parallel_map(lambda span: np.matmul(left[span], right, out=result[span]), spans(len(left), 256))
    return result
