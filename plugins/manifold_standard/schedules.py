"""The settings of delta-bar-delta at each step.

Rates are in units of the natural rate, 1 / stiffness, which is n / 4 for t-SNE.
"""

import os
from dataclasses import dataclass

E = lambda k, d: float(os.environ.get(k, d))


@dataclass(frozen=True)
class Pace:
    exaggeration: float
    momentum: float
    rate: float
    time_rate: float
    rough: bool = False
    """Whether the loss's cheaper approximation will do."""


def annealed(step: int, steps: int, exaggeration: float, exaggerated_share: float, natural: float) -> Pace:
    """Exaggeration falls geometrically to 1, and the rate rises as it does; the last steps settle the points.

    A slow fall lets large structure sort itself out before fine structure freezes. It matters more than
    any other setting.
    """
    progress = step / steps
    remaining = max(0.0, 1 - progress / exaggerated_share) if exaggerated_share else 0.0
    strength = exaggeration**remaining
    cooling = min(1.0, (1 - progress) / E("COOL", 0.1))
    return Pace(
        exaggeration=strength,
        momentum=E("M1", 0.9) if remaining else E("M2", 0.95),
        rate=E("LR", 2) * natural * cooling / strength,
        time_rate=E("TR", 0.002) * natural * cooling,
        rough=progress < E("RO", 0.85),
    )


def paper(step: int, exaggeration: float) -> Pace:
    """The schedule of the space-time paper's scripts, whose rates do not depend on the number of points."""
    return Pace(
        exaggeration=exaggeration if step < 100 else 1.0,
        momentum=0.5 if step < 250 else 0.8 if step < 1_000 else 0.9,
        rate=500.0,
        time_rate=1.0,
    )
