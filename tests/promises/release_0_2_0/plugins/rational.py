# rational.py
from pydantic import Field

import manifold


class Rational(manifold.Kernel):
    """1 / (1 + a s^b), the kernel of UMAP."""

    a: float = Field(default=1.58, gt=0, description="Larger values draw neighbours closer.")
    b: float = Field(default=0.9, gt=0, description="Smaller values give a heavier tail.")

    def similarity(self, s):
        # Below b = 1 the slope at s = 0 is infinite, and duplicate rows do meet there.
        return 1 / (1 + self.a * (s + 1e-6) ** self.b)


@manifold.hookimpl
def manifold_register(registry):
    registry.add("kernel", "rational", Rational)
