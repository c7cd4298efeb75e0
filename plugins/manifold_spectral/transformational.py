"""Brand's transformational embedding: Y = Z V with (Zᵀ A Z) V = (Zᵀ B Z) V Λ, for a basis Z with a row per point.

The lowest eigenvector v₁ should be constant on the data, and is dropped. Where the basis cannot make it so:

    raw          drops it all the same (equation 8)
    affine       adds a constant to the basis
    reweighted   divides the raw map by z(x)·v₁ (equation 18)
    stochastic   divides the basis by z(x)·v₁, and solves again (equation 12)

Every form is a function y = (z W + offset) / divisor(z), and all agree if the basis spans a constant.
"""

from typing import Literal

import numpy as np
from scipy.linalg import eigh, qr, svd

from manifold import Array, Arrays, DataError, QuadraticForm, notice, parallel_map, spans
from manifold_spectral.direct import axis_lengths
from manifold_spectral.quadratic import mass_of, product

Form = Literal["raw", "affine", "reweighted", "stochastic"]

_BLOCK = 8_192


def solve_in_basis(
    form: QuadraticForm, basis: Array, dimensions: int, variant: Form, tolerance: float
) -> Arrays:
    """`weights`, with at most `dimensions` columns, and `offset` or `divisor` if the variant has one."""
    mass = mass_of(form)
    if variant == "affine" or (variant != "raw" and not form.centred):
        # Taking out the mean is adding a constant and dropping it again, and loses no digits to a shift.
        mean = mass @ basis / mass.sum()
        weights = _eigenvectors(form, basis - mean, dimensions, tolerance, drop_first=False)[0]
        return {"weights": weights, "offset": -mean @ weights}
    weights, first = _eigenvectors(form, basis, dimensions, tolerance, drop_first=form.centred)
    if first is None:
        return {"weights": weights}
    divisors = basis @ first
    if variant == "raw":
        if divisors.min() <= 0:
            notice(
                "The raw form dropped an axis that is far from constant. `optimizer.form: affine` keeps it."
            )
        return {"weights": weights}
    if divisors.min() <= 0:
        raise DataError(
            f"The {variant} form divides by the lowest eigenvector, which changes sign on this data. "
            "Use `optimizer.form: affine`."
        )
    if variant == "stochastic":
        weights = _eigenvectors(form, basis / divisors[:, None], dimensions, tolerance, drop_first=True)[0]
    return {"weights": weights, "divisor": first, "least_divisor": np.array(divisors.min() / 2)}


def projected(fitted: Arrays, basis: Array) -> Array:
    """The map at these rows of basis values."""
    coordinates = np.einsum("nb,db->nd", basis, np.ascontiguousarray(fitted["weights"].T)) + fitted.get(
        "offset", 0.0
    )
    if "divisor" not in fitted:
        return coordinates
    # Away from the data the divisor may reach zero, and the map would have a pole there.
    divisors = np.maximum(np.einsum("nb,b->n", basis, fitted["divisor"]), fitted["least_divisor"])
    return coordinates / divisors[:, None]


def whitening(basis: Array, mass: Array, tolerance: float) -> Array:
    """T such that Z T is orthonormal under the mass. Directions that Z barely spans are left out."""
    roots = np.sqrt(mass)[:, None]

    def triangle(block: Array) -> Array:
        return qr(block, mode="raw", overwrite_a=True, check_finite=False)[1]

    blocks = parallel_map(lambda span: triangle(roots[span] * basis[span]), spans(len(basis), _BLOCK))
    factor = triangle(np.concatenate(blocks))
    norms = np.linalg.norm(factor, axis=0)
    norms[norms <= 1e-14 * norms.max()] = np.inf
    _, values, directions = svd(factor / norms, full_matrices=False, lapack_driver="gesvd")
    kept = values > tolerance * values[0]
    return directions[kept].T / values[kept] / norms[:, None]


def _eigenvectors(
    form: QuadraticForm, basis: Array, dimensions: int, tolerance: float, drop_first: bool
) -> tuple[Array, Array | None]:
    """The weights of the axes, and those of the dropped vector, which has a mean square of 1."""
    mass = mass_of(form)
    transform = whitening(basis, mass, tolerance)
    frame = product(basis, transform)
    pulled = product(form.matrix, frame)
    reduced = np.sum(
        parallel_map(lambda span: frame[span].T @ pulled[span], spans(len(frame), _BLOCK)), axis=0
    )
    values, vectors = eigh(reduced)
    first = None
    if drop_first:
        constant = mass @ frame / np.sqrt(mass.sum())
        if constant @ constant > 1 - 1e-6:
            # On a graph in pieces the lowest eigenvalue repeats, and the solver would not single the constant out.
            values, vectors = eigh(reduced - (2 * np.abs(values).max() + 1) * np.outer(constant, constant))
        first = transform @ vectors[:, 0] * np.copysign(np.sqrt(mass.sum()), constant @ vectors[:, 0])
        values, vectors = values[1:], vectors[:, 1:]
    return transform @ vectors[:, :dimensions] * axis_lengths(form, values[:dimensions]), first
