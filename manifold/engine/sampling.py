"""A sum over all pairs, estimated by dealing the points into small hands and summing within each.

The place of point i in the deal is (a i + b) mod p, for a prime p and random a and b. So every pair is equally
likely to share a hand, and the estimate is unbiased. Both points of a pair feel it, so the forces are the exact
gradient of the estimate. A hand is contiguous in memory, and runs through the same vector loop as the exact sum.
"""

import math
import zlib
from dataclasses import dataclass
from functools import partial
from itertools import count as count_from
from typing import Any

import numpy as np

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.engine.loops import Shape
from manifold.engine.routine import Task
from manifold.engine.tree import call
from manifold.runtime.threads import shares

_PAIRS_PER_TASK = 200_000


class Sampling:
    def __init__(self, count: int, partners: int, seed: int) -> None:
        self._seed, self.shuffled = (
            seed,
            np.random.default_rng([seed, count]).permutation(count).astype(np.uint32),
        )
        self.prime = prime = next(
            p for p in count_from(count) if all(p % d for d in range(2, math.isqrt(p) + 1))
        )
        hands = -(-prime // max(3, partners))
        self.cuts = np.arange(hands + 1) * prime // hands
        sizes = np.diff(self.cuts)
        self.weight = prime * (prime - 1) / float(sizes @ (sizes - 1))
        self.hands_per_task = max(1, _PAIRS_PER_TASK // partners**2)

    def deal(self, points: Array, fresh: bool) -> "Deal":
        # A loss has no memory of steps. But the points move at each, and so their bits serve as a seed.
        moment = zlib.crc32(points[:: max(1, len(points) // 256)].tobytes()) if fresh else 0
        return Deal(self, *np.random.default_rng([self._seed, moment]).integers([1, 0], self.prime).tolist())


@dataclass(frozen=True)
class Deal:
    sampling: Sampling
    step: int
    start: int

    def tasks(
        self, points: Array, shape: Shape, routine: Any, outputs: tuple[Array, ...], masses: Array
    ) -> list[Task]:
        pack, pointers = self.sampling, tuple(array.ctypes.data for array in outputs)
        deal = (
            pack.shuffled,
            pack.prime,
            self.step,
            self.start,
            pack.weight,
            shape.record,
            routine.address,
            pointers,
        )
        hands = shares(len(pack.cuts) - 1, pack.hands_per_task, per_thread=2)
        return [
            partial(_play, pack.cuts[span.start : span.stop + 1], points, masses, *deal) for span in hands
        ]

    def hands(self) -> Array:
        """The hand that each point is in."""
        pack = self.sampling
        return _hands(pack.cuts, pack.shuffled, pack.prime, self.step, self.start)


@jit
def _hands(cuts: Array, shuffled: Array, prime: int, step: int, card: int) -> Array:
    hands = np.empty(len(shuffled), np.int32)
    for hand in range(len(cuts) - 1):
        for _ in range(cuts[hand], cuts[hand + 1]):
            if card < len(shuffled):
                hands[shuffled[card]] = hand
            card += step - prime * (card + step >= prime)
    return hands


@jit
def correct_links(
    first: int, last: int, starts: Array, others: Array, hands: Array, weight: float, out: Array
) -> None:
    for row in range(first, last):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            out[entry] = 1 - weight if hands[np.uint32(others[entry])] == hands[row] else 1.0


@jit
def _play(
    cuts: Array, points: Array, masses: Array, shuffled: Array, prime: int, step: int, start: int, weight: float,
    record: int, pair_loop: int, pointers: Any,
) -> None:  # fmt: skip
    width, most = points.shape[1], 0
    for hand in range(len(cuts) - 1):
        most = max(most, cuts[hand + 1] - cuts[hand])
    records, rows, sources = (
        np.ones((most, record), points.dtype),
        np.empty(most, np.uint32),
        np.empty(most, np.uint32),
    )
    for place in range(most):
        records[place, width], sources[place] = weight, place
    card = (step * cuts[0] + start) % prime
    for hand in range(len(cuts) - 1):
        held = 0
        for _ in range(cuts[hand], cuts[hand + 1]):
            if card < len(shuffled):
                rows[held] = shuffled[card]
                held += 1
            card += step - prime * (card + step >= prime)
        for place in range(held):
            for axis in range(width):
                records[place, axis] = points[rows[place], axis]
        for place in range(held if len(masses) else 0):
            records[place, width] = weight * masses[rows[place]]
        here = np.int64(records.ctypes.data), np.int64(sources.ctypes.data)
        call(pair_loop, here + (held, held, np.int64(0), held, np.int64(rows.ctypes.data)) + pointers)  # noqa: RUF005
