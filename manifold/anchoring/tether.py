"""E(z) + (λ / 2) Σ m_i |z_i − r_i|² over the anchored rows i, with their earlier places r and masses m.

The optimiser does not move z itself but y, where z = r + γ (y − t − r) for an anchored row and y − t for
another, and t is the mean of y − r. γ shrinks as λ grows, so that no tether is too stiff for a step, and is 0
for a pin. t makes the loss blind to a shift of y, as every optimiser may assume.

One λ holds some objectives much better than others. So all the moves z − r are also multiplied by
φ = (1 + S²)^(−1/4), where S is their mean square over that of a leash. It is near 1 until the leash is taut.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from manifold.anchoring.anchors import Anchors
from manifold.data import Array, Matrix
from manifold.data.row_roles import masses_of
from manifold.engine.sums import Sums
from manifold.interfaces.objective import Evaluation, Loss
from manifold.interfaces.pair_objective import PairLoss
from manifold.interfaces.problem import Problem

_USUAL = 0.001  # λ at a strength of 1, as a share of the objective's stiffness, as is the next
_STIFFEST = 0.25
_LEASH = 0.025  # of the earlier map's width, at a strength of 1 or more
_LAID_OUT = 0.5  # of the steps


class Tethered(Loss):
    """Its coordinates are y. They may have further space-like columns, which it leaves alone."""

    def __init__(self, loss: Loss, anchors: Anchors, problem: Problem, stiffness: float) -> None:
        self._loss, self._anchors, self._space = loss, anchors, problem.dimensions
        self.noisy, self.estimated = loss.noisy, loss.estimated
        masses = masses_of(problem.data)
        self._heft = np.ones(len(anchors.rows)) if masses is None else masses[anchors.rows]
        self._shares = self._heft / self._heft.sum()
        self.centre = self._shares @ anchors.places
        self._places = anchors.places - self.centre  # single precision is kept for what lies within the map
        self._give = float(1 / np.sqrt(1 + anchors.strength * _USUAL / _STIFFEST))
        leash = _LEASH * float(np.ptp(anchors.places, axis=0).max()) / min(1.0, anchors.strength)
        self._tautness, self._lays_out = (self._give / leash) ** 2 if leash else 0.0, False
        self._tension, self._stiffness = _STIFFEST * stiffness * (1 - self._give**2), stiffness

    def places(self, coordinates: Array) -> Array:
        """z, in the frame of the earlier map."""
        places = self._centred(coordinates.astype(np.float64))[0] + self.centre
        if self._anchors.pins:
            places[self._anchors.rows] = self._anchors.places
        return places

    def evaluate(self, coordinates: Array, *, exaggeration: float = 1.0, value: bool = True) -> Evaluation:
        """Exaggeration and early phases lay a map out. They move no anchored row, and go if those are most."""
        rows, own = self._anchors.rows, self._own(coordinates)
        exaggeration = 1.0 if self._anchors.are_most else exaggeration
        places, strain = self._centred(coordinates)
        found = self._loss.evaluate(places, exaggeration=exaggeration, value=value)
        gradient = found.gradient
        forces, (taut, slack) = gradient[rows][:, own], self._leash(strain)
        against = taut * slack**5 * self._tautness * np.einsum("ij,ij->", forces, strain)
        springs = self._tension * self._heft - self._give * against * self._shares
        held = self._give * slack * forces + springs[:, None] * strain
        gradient[rows[:, None], own] = held
        total = np.array([gradient[:, axis].sum(dtype=np.float64) for axis in own])
        frozen = exaggeration != 1 or self._lays_out
        gradient[rows[:, None], own] = 0 if frozen else held - np.outer(self._shares, total)
        return replace(found, value=None if found.value is None else found.value + self._energy(strain))

    def measure(self, coordinates: Array) -> float:
        places, strain = self._centred(coordinates)
        return self._loss.measure(places) + self._energy(strain)

    def rough(self) -> Any:
        return self._around(self._loss.rough())

    def at(self, progress: float) -> Loss:
        phase = self._around(self._loss.at(1.0 if self._anchors.are_most else progress))
        if phase is not self:
            phase._lays_out = progress < _LAID_OUT and not self._anchors.are_most
        return phase

    def curvature(self) -> Matrix:
        gives, springs = np.ones(self._anchors.count), np.zeros(self._anchors.count)
        gives[self._anchors.rows], springs[self._anchors.rows] = self._give, self._tension * self._heft
        scale, matrix = sparse.diags_array(gives), self._loss.curvature()
        if sparse.issparse(matrix):
            return sparse.csr_array(scale @ matrix @ scale + sparse.diags_array(springs))
        matrix = matrix * gives[:, None] * gives
        matrix[np.diag_indices(len(matrix))] += springs
        return matrix

    def stiffness(self) -> float:
        return self._stiffness

    def _around(self, loss: Loss) -> "Tethered":
        if loss is self._loss:
            return self
        other = copy(self)
        other._loss = loss
        return other

    def _own(self, coordinates: Array) -> Array:
        """The columns that the earlier map has."""
        width = coordinates.shape[1]
        return np.r_[: self._space, width - len(self.centre) + self._space : width]

    def _centred(self, coordinates: Array) -> tuple[Array, Array]:
        """z about the anchors' centre, and y − t − r."""
        rows, own = self._anchors.rows, self._own(coordinates)
        strain, shift = coordinates[rows][:, own] - self._places, np.zeros(coordinates.shape[1])
        shift[own] = np.einsum("i,ij->j", self._shares, strain)
        strain -= shift[own]
        places = coordinates - shift.astype(coordinates.dtype)
        places[rows[:, None], own] = self._places + self._give * self._leash(strain)[1] * strain
        return places, strain

    def _leash(self, strain: Array) -> tuple[float, float]:
        """S and φ."""
        taut = self._tautness * float(np.einsum("i,ij,ij->", self._shares, strain, strain))
        return taut, float(np.hypot(1, taut) ** -0.5)

    def _energy(self, strain: Array) -> float:
        return 0.5 * self._tension * float(np.einsum("i,ij,ij->", self._heft, strain, strain))


class TetheredPairs(Tethered, PairLoss):
    """For optimisers that look into a `PairLoss`, or change its `strength` on a copy."""

    _loss: PairLoss

    def __init__(self, loss: PairLoss, anchors: Anchors, problem: Problem, stiffness: float) -> None:
        Tethered.__init__(self, loss, anchors, problem, stiffness)
        self.objective, self.kernel, self.time_dimensions = loss.objective, loss.kernel, loss.time_dimensions
        self.weights, self.repulsion_weights, self.constant = (
            loss.weights,
            loss.repulsion_weights,
            loss.constant,
        )

    @property
    def strength(self) -> float:
        return self._loss.strength

    @strength.setter
    def strength(self, strength: float) -> None:
        self._loss = copy(self._loss)
        self._loss.strength = strength

    def balance(self, coordinates: Array) -> float:
        return self._loss.balance(self._centred(coordinates)[0])

    def lifted_sums(self, coordinates: Array, lifts: Array) -> list[Sums]:
        return self._loss.lifted_sums(self._centred(coordinates)[0], lifts)


def tethered(loss: Loss, anchors: Anchors, problem: Problem) -> Tethered:
    stiffness = loss.stiffness() or _probed_stiffness(loss, anchors, problem)
    if isinstance(loss, PairLoss):
        return TetheredPairs(loss, anchors, problem, stiffness)
    return Tethered(loss, anchors, problem, stiffness)


def _probed_stiffness(loss: Loss, anchors: Anchors, problem: Problem) -> float:
    """How much the gradient changes under a small random move, near the earlier map."""
    rng, spread = problem.replace(restart=0).rng("tether"), float(anchors.places.std(axis=0).max()) or 1.0
    places = anchors.places.mean(axis=0) + spread * rng.standard_normal(problem.shape)
    places[anchors.rows] = anchors.places
    move = 0.01 * spread * rng.standard_normal(problem.shape)
    before, after = (loss.evaluate(each).gradient for each in (places, places + move))
    return float(np.linalg.norm(after - before) / np.linalg.norm(move)) or 1.0
