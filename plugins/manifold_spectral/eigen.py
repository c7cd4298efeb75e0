"""The optimiser of quadratic forms."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from manifold import Array, Arrays, Loss, Optimizer, Problem, QuadraticForm, SpecError, State, notice
from manifold_spectral.direct import solve_directly
from manifold_spectral.transformational import Form, projected, solve_in_basis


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
            _warn_if_disconnected(form)
            memory = solve_in_basis(form, problem.basis, problem.dimensions, variant, self.tolerance)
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


def _warn_if_disconnected(form: QuadraticForm) -> None:
    if form.centred and sparse.issparse(form.matrix):
        count = connected_components(form.matrix != 0, directed=False)[0]
        if count > 1:
            notice(
                f"The neighbour graph has {count} components, and the map spends its axes on telling them apart. "
                "Raise `k`, or map each alone."
            )
