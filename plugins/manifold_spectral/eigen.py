"""The optimiser of quadratic forms."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from manifold import Array, Arrays, Loss, Optimizer, Problem, QuadraticForm, SpecError, State, notice
from manifold._shared import members
from manifold_spectral.direct import pieces_in, solve_directly
from manifold_spectral.projective import Linear, fitted_weights
from manifold_spectral.transformational import Form, projected, solve_in_basis

_COLLAPSED = 0.01  # the share of an axis's variance that lies within the components


class Eigen(Optimizer):
    """Solves an objective's eigenproblem in one step: directly, or inside the mapping's basis."""

    needs: ClassVar[tuple[str, ...]] = ("objective.quadratic_form",)

    in_basis: bool | None = Field(
        default=None,
        description="Solve for the mapping's weights, not for each point. By default only if `form` is given.",
    )
    form: Form | None = Field(
        default=None,
        description="How the basis is rid of the trivial solution. By default reweighted, if the mapping can be.",
    )
    tolerance: float = Field(
        default=1e-6,
        gt=0,
        lt=1,
        description="Directions of the basis weaker than this share of the strongest are left out.",
    )

    def resolve(self, problem: Problem) -> Self:
        if not (self.form is not None if self.in_basis is None else self.in_basis):
            return self.replace(in_basis=False, form=None)
        mapping = problem.mapping
        if mapping is None or "basis" not in mapping.offers:
            lack = "the spec has no mapping" if mapping is None else f"the {mapping} has none"
            raise SpecError(
                f"The {self} is to solve inside a basis, and {lack}. Use `mapping: affine_mixture`, or set "
                "`optimizer.in_basis: false`.",
                ("in_basis",),
            )
        if "projective" in mapping.offers:
            return self.replace(in_basis=True, form=self.form or "reweighted")
        if self.form not in (None, "raw"):
            raise SpecError(
                f"The {self} has the {self.form} form, which the {mapping} cannot express. Use `form: raw`, or "
                "the mapping affine_mixture or linear.",
                ("form",),
            )
        return self.replace(in_basis=True, form="raw")

    def steps(self, problem: Problem, loss: Loss, state: State) -> Iterator[State]:
        if state.stopped:
            return
        form, variant = loss.quadratic_form(), self.resolve(problem).form
        memory: Arrays = {}
        if variant is None:
            axes = solve_directly(form, problem.dimensions, problem.rng("eigen"))
            coordinates = axes @ _orientation(axes, problem)
        else:
            memory = solve_in_basis(form, problem.basis, problem.dimensions, variant, self.tolerance)
            memory = _with_pieces_open(memory, form, problem)
            orientation = _orientation(projected(memory, problem.basis), problem)
            memory |= {name: memory[name] @ orientation for name in ("weights", "offset") if name in memory}
            coordinates = projected(memory, problem.basis)
        step = state.step + 1
        yield State(coordinates, step, loss.measure(coordinates), memory, total=step, stopped="solved")


def _orientation(axes: Array, problem: Problem) -> Array:
    """Fixes the sign that eigenvectors lack, and adds zeros for the axes that do not exist."""
    found = int(axes.any(axis=0).sum())
    if found < problem.dimensions:
        notice(f"The data supports {found} of the {problem.dimensions} dimensions; the others are all zero.")
    signs = np.where(np.sum(axes**3, axis=0) < 0, -1.0, 1.0)
    return np.eye(len(signs), problem.shape[1]) * signs[:, None]


def _with_pieces_open(solved: Arrays, form: QuadraticForm, problem: Problem) -> Arrays:
    """A basis that can tell a graph's components apart spends its axes on that, and makes a point of each.

    It is then fitted to the components' own maps, which it can follow for the same reason. One linear view cannot.
    """
    pieces = pieces_in(form)
    if not pieces.any():
        return solved
    axes = projected(solved, problem.basis)
    within = sum(len(rows) * axes[rows].var(axis=0) for rows in members(pieces)) / len(axes)
    if isinstance(problem.mapping, Linear) or not np.any(within < _COLLAPSED * axes.var(axis=0)):
        notice(
            f"The neighbour graph has {pieces.max() + 1} components, and the map may spend its axes on telling "
            "them apart. Raise `k`, or map each alone."
        )
        return solved
    wanted = solve_directly(form, problem.dimensions, problem.rng("eigen"))
    return {"weights": fitted_weights(problem.basis, wanted)}
