"""The pressure on point k: the z_k at which the objective is least when k alone moves along a new axis.

As a function of u = z_k², the objective's slope is (pull_k(u) − push_k(u)) / 2, where pull and push are the
gradient's sums with u added to each of k's squared distances. So k is pressured if push_k(0) > pull_k(0), and
comes to rest where the two balance. With a Gaussian kernel, d⁺ = pull(0) / 4 and d⁻ = push(0) / 4, that is at

    u = log(d⁻ / d⁺)                            for the elastic embedding (Vladymyrov, 2019, eq. 5),
    u = log(d⁻ (1 − 2 d⁺) / (d⁺ (1 − 2 d⁻)))    for SNE, whose d⁻ includes the normaliser (eq. 8).
"""

import numpy as np
from scipy.optimize.elementwise import find_root

from manifold import Array, Component, Evaluation, Problem, SpecError
from manifold.engine import PairLoss, PairObjective, Term

_NOISE = 1e-5  # forces that differ by less than this share are balanced, as far as single precision can tell
_GROWTH = 4.0
_FARTHEST = 1e12
_TOLERANCE = 1e-5


def require_pairs(component: Component, problem: Problem) -> None:
    if not isinstance(problem.objective, PairObjective):
        raise SpecError(
            f"The {component} works on the engine's sums over pairs, and the {problem.objective} is no "
            "`PairObjective`. These would fit: ee, kl."
        )


def is_pressured(found: Evaluation, penalty: float = 0.0) -> Array:
    """Whether the curvature along a new axis is negative (eq. 11), with `penalty` × z² added to the objective."""
    assert found.pull is not None and found.push is not None
    return found.push > (1 + _NOISE) * (found.pull + 2 * penalty)


def gaussian_lifts(loss: PairLoss, found: Evaluation, penalty: float = 0.0) -> Array:
    """u by the closed forms, which are a first guess for other kernels. It is infinite if nothing pulls."""
    assert found.pull is not None and found.push is not None
    pull, push = found.pull.astype(np.float64) + 2 * penalty, found.push.astype(np.float64)
    with np.errstate(all="ignore"):
        lifts = np.log(push / pull)
        if loss.objective.normalised and _is_gaussian(loss):
            lifts += np.log((2 * loss.strength - pull) / np.maximum(2 * loss.strength - push, 0))
    return np.where(is_pressured(found, penalty), lifts, 0.0)


def pressures(loss: PairLoss, coordinates: Array) -> Array:
    """z for every point: 0 if it is not pressured, and infinite if nothing holds it back."""
    lifts = gaussian_lifts(loss, loss.evaluate(coordinates, value=False))
    return np.sqrt(lifts if _is_gaussian(loss) else _balance(loss, coordinates, lifts))


def _is_gaussian(loss: PairLoss) -> bool:
    """Whether the attraction is linear in the squared distance s and the repulsion falls as exp(−s)."""
    s = np.concatenate([[0], np.geomspace(1e-3, 100, 30)])
    pulling = Term(lambda s: loss.objective.attraction(loss.kernel.joint(s))).derivative(s)
    pushing = Term(lambda s: loss.objective.repulsion(loss.kernel.joint(s)))(s)
    steady = np.broadcast_to(pulling, s.shape), pushing * np.exp(s)
    return not loss.time_dimensions and all(np.allclose(values, values[0], 1e-9, 0) for values in steady)


def _balance(loss: PairLoss, coordinates: Array, guesses: Array) -> Array:
    """The u at which the forces balance. One pass of the engine tries a value for every point at once."""
    count = len(coordinates)
    pull, flat = loss.lifted_sums(coordinates, np.zeros(count))
    others = np.maximum(flat.total - 2 * flat.values.astype(np.float64), 0)

    def excess(lifts: Array, rows: Array) -> Array:
        """log(push / pull), which is nearly linear in u."""
        heights = np.zeros(count)
        heights[rows] = lifts
        together, apart = loss.lifted_sums(coordinates, heights)
        with np.errstate(all="ignore"):
            push = -loss.strength * apart.slopes.astype(np.float64)
            if loss.objective.normalised:
                push /= others + 2 * apart.values
            ratio = np.nan_to_num(push / together.slopes)
        return np.log(np.clip(ratio[rows], 1e-30, 1e30))

    lifts = np.where(guesses > 0, np.inf, 0.0)
    held = np.flatnonzero((guesses > 0) & (pull.slopes > 0))
    # Outwards from close to the map, so that the minimum found is the first that the point meets.
    low, high = np.zeros(count), np.minimum(guesses, 1.0) / _GROWTH
    rising = held
    while len(rising := rising[high[rising] < _FARTHEST]):
        rising = rising[excess(high[rising], rising) > 0]
        low[rising], high[rising] = high[rising], _GROWTH * high[rising]
    rows = held[high[held] < _FARTHEST]
    if len(rows):
        # Chandrupatla's method converges about as fast as Newton's, and needs no second derivative.
        tolerances = {"xrtol": _TOLERANCE, "fatol": _TOLERANCE / 10}
        root = find_root(excess, (low[rows], high[rows]), args=(rows,), tolerances=tolerances, maxiter=30)
        # Rounding can undo the bracket of a point that is barely pressured.
        lifts[rows] = np.where(np.isfinite(root.x), root.x, low[rows])
    return lifts
