"""p_j|i ∝ exp(−β_i d_ij²) over i's neighbours, with β_i set so that exp(entropy) is the perplexity."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from manifold import Affinity, Array, Matrix, Problem, SpecError, notice, parallel_map, spans
from manifold._shared import copies_of, counted_neighbours
from manifold.engine import jit
from manifold_standard.affinity.symmetrise import symmetrised

_USUAL = 30.0
_NEIGHBOURS = "How many neighbours get a weight; by default three times the perplexity."


class Perplexity(Affinity):
    """Gaussian weights with a width per point, the affinity of SNE and t-SNE."""

    offers: ClassVar[tuple[str, ...]] = ("row_weights",)

    perplexity: float | None = Field(
        default=None,
        ge=1,
        description="The effective number of neighbours; by default 30, or less on few rows.",
    )
    neighbours: int | None = Field(default=None, ge=1, description=_NEIGHBOURS)

    def resolve(self, problem: Problem) -> Self:
        rows, copies = copies_of(problem.data)
        perplexity = self.perplexity or copies * _usual(rows)
        return self.replace(
            perplexity=perplexity, neighbours=_neighbours(perplexity, self.neighbours, problem)
        )

    def weights(self, problem: Problem) -> Matrix:
        settled = self.resolve(problem)
        assert settled.perplexity and settled.neighbours
        return _mixture(problem, (settled.perplexity,), settled.neighbours)

    def neighbour_count(self, rows: int) -> int:
        return self.neighbours or int(np.ceil(3 * (self.perplexity or _usual(rows))))


class Multiscale(Affinity):
    """The mean of the perplexity affinity at several perplexities, which keeps more of the large structure."""

    offers: ClassVar[tuple[str, ...]] = ("row_weights",)

    perplexities: tuple[Annotated[float, Field(ge=1)], ...] | None = Field(
        default=None, min_length=1, description="By default 10, 30 and 90, or less on few rows."
    )
    neighbours: int | None = Field(default=None, ge=1, description=_NEIGHBOURS)

    def resolve(self, problem: Problem) -> Self:
        rows, copies = copies_of(problem.data)
        largest = copies * min(3 * _USUAL, max(1.0, (rows - 1) / 3))
        scales = self.perplexities or tuple(max(1.0, largest / step) for step in (9, 3, 1))
        return self.replace(
            perplexities=scales, neighbours=_neighbours(max(scales), self.neighbours, problem)
        )

    def weights(self, problem: Problem) -> Matrix:
        settled = self.resolve(problem)
        assert settled.perplexities and settled.neighbours
        return _mixture(problem, settled.perplexities, settled.neighbours)

    def neighbour_count(self, rows: int) -> int:
        return self.neighbours or int(np.ceil(3 * max(self.perplexities or (3 * _USUAL,))))


def _usual(count: int) -> float:
    return min(_USUAL, max(1.0, (count - 1) / 3))


def _neighbours(perplexity: float, asked: int | None, problem: Problem) -> int:
    others = (problem.count if problem.data.row_weights is None else int(problem.data.row_weights.sum())) - 1
    if perplexity > others:
        raise SpecError(
            f"A perplexity of {perplexity:g} is impossible with {others + 1} rows; the largest is {others}.",
            ("perplexity",),
        )
    if asked is not None and not perplexity <= asked <= others:
        raise SpecError(
            f"`neighbours` must lie between the perplexity, {perplexity:g}, and {others}; it is {asked}.",
            ("neighbours",),
        )
    return asked or min(others, int(np.ceil(3 * perplexity)))


def _mixture(problem: Problem, perplexities: tuple[float, ...], k: int) -> Matrix:
    def directed() -> tuple[Array, Array]:
        if (copies := problem.data.row_weights) is None:
            found, counts = problem.distances.neighbours(k), np.empty((0, 0))
        else:
            found, counts = counted_neighbours(problem.data, problem.distances, k)
        weights = np.zeros(found.distances.shape, found.distances.dtype)

        def fill(span: slice) -> int:
            distances, block = found.distances[span].astype(np.float64), np.zeros(weights[span].shape)
            missed = max(
                _calibrate(distances, counts[span], float(perplexity), block) for perplexity in perplexities
            )
            weights[span] = block if copies is None else block * copies[span, None]
            return missed

        if missed := sum(parallel_map(fill, spans(problem.count, 1_024))):
            notice(
                f"{missed:,} of {problem.count:,} rows cannot reach the perplexity: they have too few known "
                "neighbours, or too many equally near ones. Their weight is shared equally among those."
            )
        return found.indices, weights

    return symmetrised(directed)


def calibrated(distances: Array, perplexity: float) -> Array:
    """Each row's probabilities, from its sorted distances."""
    weights = np.zeros(distances.shape)
    _calibrate(distances, np.empty((0, 0)), float(perplexity), weights)
    return weights


@jit
def _calibrate(distances: Array, counts: Array, perplexity: float, weights: Array) -> int:
    """Add each row's probabilities to `weights`. Returns how many rows missed the perplexity by over 1%.

    Newton's method on log β, kept within a bracket. Rows are sorted, and end in infinity where they are short.
    `counts`, unless it is empty, holds the number of copies at each distance.
    """
    target, missed = np.log(perplexity), 0
    gaps, terms, ones = (
        np.empty(distances.shape[1]),
        np.empty(distances.shape[1]),
        np.empty(distances.shape[1]),
    )
    for j in range(len(ones)):  # this compiles sooner than `np.ones`
        ones[j] = 1
    for row in range(len(distances)):
        copies = counts[row] if len(counts) else ones
        known, tied, within, all_copies, tied_copies = 0, 0, 0, 0.0, 0.0
        for j in range(distances.shape[1]):
            if distances[row, j] < np.inf:
                known, all_copies = known + 1, all_copies + copies[j]
                within += all_copies <= perplexity
                if distances[row, j] == distances[row, 0]:
                    tied, tied_copies = tied + 1, tied_copies + copies[j]
        if all_copies <= perplexity or tied_copies >= perplexity:
            end, even = (known, all_copies) if all_copies <= perplexity else (tied, tied_copies)
            for j in range(end):
                weights[row, j] += copies[j] / even
            missed += abs(even - perplexity) > 0.01 * perplexity
            continue
        # Measured from the nearest and in units of a typical gap, the search is blind to shift and scale.
        nearest, typical = distances[row, 0], distances[row, min(known - 1, max(tied, within))]
        for j in range(known):
            gaps[j] = (distances[row, j] - nearest) / (typical - nearest)
            gaps[j] = min(gaps[j] * ((distances[row, j] + nearest) / (typical + nearest)), 1e100)
        log_beta, low, high, total, excess = 1.0, -np.inf, np.inf, 1.0, 0.0
        for _ in range(200):
            beta, total, first, second = np.exp(log_beta), 0.0, 0.0, 0.0
            for j in range(known):
                terms[j] = copies[j] * np.exp(-beta * gaps[j])
                total += terms[j]
                first += terms[j] * gaps[j]
                second += terms[j] * gaps[j] * gaps[j]
            excess = np.log(total) + beta * first / total - target
            if abs(excess) < 1e-7:
                break
            low, high = (log_beta, high) if excess > 0 else (low, log_beta)
            variance = max(beta * beta * (second / total - (first / total) ** 2), 1e-300)
            log_beta += min(3.0, max(-3.0, excess / variance))
            if not low < log_beta < high:
                log_beta = (low + high) / 2
        missed += abs(excess) > 0.01
        for j in range(known):
            weights[row, j] += terms[j] / total
    return missed
