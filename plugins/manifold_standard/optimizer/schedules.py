"""The settings of delta-bar-delta at each step."""

from typing import NamedTuple

SETTLING = 0.85
"""The share of the steps after which the points settle, under the exact objective and undisturbed."""


class Pace(NamedTuple):
    exaggeration: float
    rate: float
    momentum: float
    time_rate: float
    time_momentum: float
    gain_decay: float
    look_ahead: bool
    """Whether to use Nesterov's form of momentum, which stays stable at much higher rates."""
    rough: bool
    """Whether the loss's cheaper approximation will do."""


def annealed(
    step: int, steps: int, exaggeration: float, exaggerated_share: float, natural_rate: float
) -> Pace:
    """Exaggeration falls geometrically to 1, and the rate rises as it does; the last steps settle the points.

    The slow fall lets large structure sort itself out before fine structure freezes. After it, what remains
    is mostly a slow expansion of the map, which high momentum speeds up. Time gets little momentum: it sits
    in an exponent, where an overshoot is ruinous. `natural_rate` is 1 / stiffness, n / 4 for t-SNE.
    """
    progress = step / steps
    remaining = max(0.0, 1 - progress / exaggerated_share) if exaggerated_share else 0.0
    cooled = natural_rate * min(1.0, 10 * (1 - progress))
    return Pace(
        exaggeration=exaggeration**remaining,
        rate=1.5 * cooled / exaggeration**remaining,
        momentum=0.9 if remaining else 0.985,
        time_rate=0.007 * cooled,
        time_momentum=0.6,
        gain_decay=0.9,
        look_ahead=True,
        rough=progress < SETTLING,
    )


def paper(step: int, exaggeration: float) -> Pace:
    """The schedule of the space-time paper's scripts, whose rates do not depend on the number of points."""
    momentum = 0.5 if step < 250 else 0.8 if step < 1_000 else 0.9
    return Pace(
        exaggeration=exaggeration if step < 100 else 1.0,
        rate=500.0,
        momentum=momentum,
        time_rate=1.0,
        time_momentum=momentum,
        gain_decay=0.8,
        look_ahead=False,
        rough=False,
    )
