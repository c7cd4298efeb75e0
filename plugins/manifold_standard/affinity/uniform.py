"""The plain graph of nearest neighbours."""

from typing import Self

from pydantic import Field

from manifold import Affinity, Array, Matrix, Problem, SpecError
from manifold_standard.affinity.symmetrise import symmetrised


class UniformNeighbours(Affinity):
    """The same weight from each point to its k nearest, plus the transpose."""

    k: int | None = Field(default=None, ge=1, description="By default 15, or less on few rows.")

    def resolve(self, problem: Problem) -> Self:
        others = problem.count - 1
        if self.k is not None and self.k > others:
            raise SpecError(
                f"k = {self.k} is impossible with {problem.count} rows; the largest is {others}.", ("k",)
            )
        return self.replace(k=self.k or min(15, max(1, others // 3)))

    def neighbour_count(self, rows: int) -> int:
        return self.k or 15

    def weights(self, problem: Problem) -> Matrix:
        def directed() -> tuple[Array, Array]:
            found = problem.distances.neighbours(self.resolve(problem).k or 1)
            return found.indices, (found.indices >= 0).astype(found.distances.dtype)

        return symmetrised(directed)
