"""The spectrum of classical scaling, as users of principal coordinates analysis read it."""

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field
from scipy.linalg import eigvalsh

from manifold import Array, Findings, Metric, Outcome
from manifold._shared import members
from manifold_spectral.direct import lowest
from manifold_spectral.quadratic import Gram, QuadraticLoss
from manifold_spectral.strain import Strain, gram_form

_ROUNDING = 1e-10


class Eigenvalues(Metric):
    """The eigenvalues of classical scaling, and the share of their sum that the map's axes hold."""

    rows: int = Field(
        default=2_000,
        ge=3,
        description="With more rows than this, only the leading ones are listed, and the negative sum is estimated.",
    )

    def score(self, outcome: Outcome) -> Findings:
        problem = outcome.problem
        form = outcome.loss.quadratic_form() if isinstance(outcome.loss, QuadraticLoss) else None
        form = form if isinstance(form, Gram) else Strain().form(problem)
        blocks = [
            _spectrum(form, rows, self.rows, problem.dimensions, problem.rng("eigenvalues"))
            for rows in members(form.pieces)
        ]
        values = -np.sort(-np.concatenate([block[0] for block in blocks]))
        negative, trace = sum(block[1] for block in blocks), -np.trace(form.matrix)
        if not trace > 0:
            return Findings()
        kept = sum(np.maximum(block[0][: problem.dimensions], 0).sum() for block in blocks)
        numbers = {
            "goodness_of_fit": float(kept / (trace + 2 * negative)),
            "goodness_of_fit_positive": float(kept / (trace + negative)),
        }
        estimates: dict[str, float | None] = dict.fromkeys(numbers) if len(values) < problem.count else {}
        remark = f"The axes hold {numbers['goodness_of_fit']:.1%} of the sum of their magnitudes."
        if negative:
            remark += (
                f" Negative ones make up {negative / (trace + 2 * negative):.1%}: the dissimilarities are not "
                "Euclidean. `objective.correction` can make them so."
            )
        if form.added is not None:
            numbers["correction"] = form.added
        return Findings(
            numbers,
            estimates,
            curves={"eigenvalues": values.tolist()},
            figures={"eigenvalues": partial(_draw, values)},
            remarks={"Eigenvalues": remark},
        )


def _spectrum(
    form: Gram, rows: Array, most: int, dimensions: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """A piece's eigenvalues, largest first, and the summed magnitude of the negative ones."""
    sample = np.sort(rng.permutation(rows)[:most])
    gram = gram_form(form.matrix[np.ix_(sample, sample)], -1.0, np.zeros(len(sample), int)).matrix
    values = eigvalsh(gram, overwrite_a=True)[::-1]
    values[np.abs(values) <= _ROUNDING * values[0]] = 0
    negative = -float(values[values < 0].sum())
    if len(sample) == len(rows):
        return values, negative
    whole = form.matrix if len(rows) == len(form.matrix) else form.matrix[np.ix_(rows, rows)]
    leading = -lowest(whole, np.ones(len(rows)), False, True, dimensions, rng)[0]
    return leading, negative * -np.trace(whole) / (values.sum() or 1)


def _draw(values: Array, figure: Any) -> None:
    axes = figure.subplots()
    axes.axhline(0, color="0.6", linewidth=1)
    axes.plot(np.arange(1, len(values) + 1), values, marker="o", markersize=3, linewidth=1)
    axes.set(xscale="log", xlabel="axis", ylabel="eigenvalue", title="Eigenvalues of classical scaling")
