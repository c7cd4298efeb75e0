import math

import numpy as np
import pytest
from pydantic import Field

import manifold
from manifold.engine import EdgeSum, PairSum, Term
from manifold.engine.loops import pair_loop
from tests.core.engine.reference import clustered, dense_sums
from tests.support import relative_error

FORMULAS = {
    "rational": lambda s: (2 - s) / (1 + 3 * s * s),
    "powers": lambda s: (1 + s) ** -1.5 + (1 + s) ** -0.37 - s**2 / 1e4 + 0.5**s,
    "exp and log": lambda s: (
        np.log1p(np.exp(-s / 7)) + np.log(2 * np.sqrt(s) * np.exp(-s / 50)) + np.expm1(-s)
    ),
    "branches": lambda s: np.where(s < 2, np.tanh(s), abs(9 - s) / 7) + np.minimum(s, 3) * np.clip(s, 1, 5),
    "comparisons": lambda s: np.where(s >= 4, np.maximum(s, 6), np.square(s)) * np.float64(0.1),
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_a_traced_formula_keeps_its_values_and_gets_the_right_derivative(formula):
    s = np.geomspace(1e-2, 1e2, 40)
    term = Term(formula)
    assert term(s) == pytest.approx(formula(s), rel=1e-12)
    assert term.derivative(s) == pytest.approx(
        (formula(s + 1e-7) - formula(s - 1e-7)) / 2e-7, rel=1e-5, abs=1e-6
    )


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
@pytest.mark.parametrize(("double", "tolerance"), [(False, 2e-5), (True, 1e-7)])
def test_vector_code_equals_numpy(formula, double, tolerance):
    points = clustered(45, 2, scale=0.4)
    values, _, gradient = dense_sums(lambda s, tau: formula(s), points)
    found = PairSum(Term(formula), double=double)(points)
    assert relative_error(found.values, values) < tolerance
    assert relative_error(found.gradient, gradient) < tolerance


@pytest.mark.parametrize(("double", "tolerance"), [(False, 1e-5), (True, 1e-13)])
@pytest.mark.parametrize(
    ("function", "inputs"),
    [
        (np.exp, [*np.linspace(-80, 80, 99), -1e4, 1e4, -np.inf, np.inf, np.nan]),
        (np.log, [*np.geomspace(1e-30, 1e30, 99), 1.001, 0.0, -1.0, np.inf, np.nan]),
    ],
)
def test_exp_and_log_over_their_whole_range(function, inputs, double, tolerance):
    inputs = np.float32(inputs).astype(float)
    one_per_row = EdgeSum(
        Term(lambda s, w, x: function(x), columns=2), np.eye(len(inputs)), inputs, double=double
    )
    with np.errstate(all="ignore"):
        expected = function(inputs)
    assert one_per_row(np.zeros((len(inputs), 1))).values == pytest.approx(
        expected, rel=tolerance, abs=0, nan_ok=True
    )


def test_the_logarithm_of_a_kernel_survives_its_underflow():
    term = Term(lambda s: -np.log(3 * np.exp(-s)))
    assert term(1e4) == pytest.approx(1e4 - np.log(3))
    assert term.derivative(1e4) == 1


def test_parameters_are_run_time_values():
    points = np.array([[0.0], [1.0]])
    assert PairSum(Term(lambda s: 1 / (1 + 3.0 * s)))(points).total == pytest.approx(2 / 4)
    compiled = pair_loop.cache_info().misses
    assert PairSum(Term(lambda s: 1 / (1 + 7.0 * s)))(points).total == pytest.approx(2 / 8)
    assert pair_loop.cache_info().misses == compiled


@pytest.mark.parametrize("formula", [lambda s: math.exp(-s), lambda s: 1 if s < 1 else 0, np.sin])
def test_a_term_that_cannot_be_traced_says_what_to_use(formula):
    with pytest.raises(manifold.PluginError, match=r"cannot be vectorised.*np\.where"):
        Term(formula)


@pytest.mark.parametrize("exp", [np.exp, math.exp], ids=["traced", "tabulated"])
def test_kernels_that_print_alike_keep_their_own_values(exp):
    class Shy(manifold.Kernel):
        rate: float = Field(repr=False)

        def similarity(self, s):
            return exp(-self.rate * s)

    for rate in (1.0, 2.0, 3.0):
        assert Shy(rate=rate).joint(np.array([1.0])) == pytest.approx(np.exp(-rate), rel=1e-4)
