from pydantic import Field

import manifold


class HeavyKernel(manifold.Kernel):
    """(1 + s/tail)^(-tail): t-SNE's kernel at tail = 1, and nearer a Gaussian above."""

    tail: float = Field(default=1.0, gt=0, description="Smaller values split clusters more finely.")

    def similarity(self, s):
        # s is the squared distance in the map. Use arithmetic and NumPy functions (np.exp, np.log, np.sqrt,
        # np.where): manifold differentiates the formula and compiles it.
        return (1 + s / self.tail) ** -self.tail
