"""Gaps between dense rows: quickly from a copy in 16-bit integers, or exactly from the rows as they came."""

import numpy as np

from manifold.data import Array
from manifold.engine.caching import jit
from manifold.neighbours.gaps import Gap, GapComparer
from manifold.neighbours.groups import END_OTHER, END_ROW, FIRST_OTHER, FIRST_ROW, OFFSET, Comparer, Groups
from manifold.neighbours.tiles import PADDING, compare_codes
from manifold.runtime.threads import parallel_map, spans

_LONGEST_CODE = 32_000.0  # so that a code fits in 16 bits, and the product of two rows in 32
_BLUR = (
    0.02  # the length of a row's rounding, as a share of the distance to its neighbours, that does no harm
)


class DenseComparer(GapComparer):
    """In double precision, whatever the type of the features, which are not copied."""

    def __init__(self, features: Array, gap: Gap) -> None:
        self.count, self.gap, self.unit, self._features = len(features), gap, 1.0, features.view()
        self._features.flags.writeable = False  # one compiled form serves both kinds of array
        moments = np.empty((self.count, 2))
        parallel_map(
            lambda span: _moments(self._features[span], gap.centred, gap.power, moments[span]),
            spans(self.count, 4_096),
        )
        self._shifts, sizes = np.ascontiguousarray(moments.T)
        self._scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1)) if gap.normalised else np.ones(self.count)
        sample = self.rows(slice(None, None, max(1, self.count // 500)))
        self.centre = np.median(sample, axis=0)
        radii = np.abs(sample - self.centre).max(axis=1)
        self.unit = float(2 ** np.round(np.log2(np.median(radii[radii > 0])))) if radii.any() else 1.0
        self.sizes = sizes / self.unit**gap.power if gap.relative else np.empty(0)

    def rows(self, rows: Array | slice) -> Array:
        return (self._features[rows] - self._shifts[rows, None]) * self._scales[rows, None]

    def compare(self, groups: Groups) -> Array:
        values, frame = np.zeros(groups.size), (self._shifts, self._scales / self.unit)
        _compare(
            self._features, *frame, self.sizes, self.gap.power == 2, groups.members, groups.table, values
        )
        return values

    def quickened(self) -> Comparer:
        return _Coded(self)


class _Coded(GapComparer):
    """For squared gaps each row has a step of its own, so an outlier costs the others no digits."""

    def __init__(self, exact: DenseComparer) -> None:
        self.count, self.gap, self.unit, self._exact = exact.count, exact.gap, exact.unit, exact
        features, squared = exact._features, exact.gap.power == 2
        self._width = width = features.shape[1]
        self.repeatable, self.cost = True, 0.1 + width / 2_000
        # On the bounds of cache lines, as a load across two takes twice as long.
        length = -(-width // PADDING) * PADDING
        room = np.zeros(self.count * length + PADDING, np.int16)
        self._codes = room[-room.ctypes.data % 64 // 2 :][: self.count * length].reshape(self.count, length)
        self._facts, blocks = np.empty((self.count, 2)), spans(self.count, 2_048)
        centre = exact.centre * (not (squared and self.gap.relative))
        step = 0.0
        if not squared:
            reach = (
                max(parallel_map(lambda span: np.abs(exact.rows(span) - centre).max(), blocks)) / self.unit
            )
            step = float(2 ** np.ceil(np.log2((reach or 1) / min(_LONGEST_CODE / 2, 2**30 / width))))

        def fill(span: slice) -> None:
            frame = exact._shifts[span], exact._scales[span], centre, 1 / self.unit, step
            _encode(features[span], *frame, self._codes[span], self._facts[span])

        parallel_map(fill, blocks)
        if not squared:
            self._facts[:, 1] = exact.sizes if self.gap.relative else 0

    def compare(self, groups: Groups) -> Array:
        values, form = np.empty(groups.size, np.float32), (self.gap.power == 2, self.gap.relative)
        compare_codes(self._codes, self._facts, *form, groups.members, groups.table, values)
        return values

    def sharpened(self, rows: Array, radii: Array) -> Comparer:
        # A radius of 0 is right among copies, and wrong among rows that were rounded to the same code.
        blurred = self._blurs(rows, radii)
        doubtful, everyone = rows[blurred & (radii == 0)][:8], np.arange(self.count)
        if len(doubtful) and self._exact.block(doubtful, everyone)[self.block(doubtful, everyone) == 0].any():
            return self._exact
        return self._exact if (blurred & (radii > 0)).mean() > 0.02 else self

    def settled(self, rows: Array, others: Array, values: Array) -> tuple[Array, Array]:
        """The few pairs that are too close for the codes are measured exactly."""
        values = values.astype(np.float64)
        places, slots = np.nonzero(self._blurs(rows[:, None], values))
        turns = np.arange(len(places))
        members = np.concatenate([rows[places], others[places, slots]])
        values[places, slots] = self._exact.compare(
            Groups.of(members, (turns, turns + 1), (turns + len(turns), turns + len(turns) + 1))
        )
        changed = np.unique(places)
        order = np.argsort(values[changed], axis=1, kind="stable")
        others[changed], values[changed] = (
            np.take_along_axis(each[changed], order, axis=1) for each in (others, values)
        )
        return super().settled(rows, others, values)

    def _blurs(self, rows: Array, values: Array) -> Array:
        """Whether the rounding of these rows matters beside these gaps."""
        gaps = values * (2 * self._facts[rows, 1] if self.gap.relative else 1)
        return (0.3 * self._facts[rows, 0] / _BLUR) ** self.gap.power * self._width > gaps


def encoded(rows: Array) -> tuple[Array, Array]:
    """Each row in 16-bit integers, and its step and squared length."""
    (count, width), facts = rows.shape, np.empty((len(rows), 2))
    codes = np.zeros((count, -(-width // PADDING) * PADDING), np.int16)
    _encode(rows, np.zeros(count), np.ones(count), np.zeros(width), 1.0, 0.0, codes, facts)
    return codes, facts


def blur_of(facts: Array, width: int) -> Array:
    """For each encoded row, the distance to its neighbours below which its rounding matters."""
    return 0.3 * facts[:, 0] / _BLUR * np.sqrt(width)


@jit
def _moments(features: Array, centred: bool, power: int, moments: Array) -> None:
    """Each row's mean if it is to be `centred`, and its size about that."""
    row = np.empty(features.shape[1])
    for i in range(len(features)):
        for axis in range(len(row)):
            row[axis] = features[i, axis]
        mean, size = 0.0, 0.0
        for axis in range(len(row) if centred else 0):
            mean += row[axis]
        mean /= len(row)
        for axis in range(len(row)):
            size += (row[axis] - mean) * (row[axis] - mean) if power == 2 else abs(row[axis])
        moments[i, 0], moments[i, 1] = mean, size


@jit
def _encode(
    features: Array, shifts: Array, scales: Array, centre: Array, zoom: float, common_step: float,
    codes: Array, facts: Array,
) -> None:  # fmt: skip
    row = np.empty(features.shape[1])
    for i in range(len(features)):
        for axis in range(len(row)):
            row[axis] = features[i, axis]
        square, size = 0.0, 0.0
        for axis in range(len(row)):
            row[axis] = ((row[axis] - shifts[i]) * scales[i] - centre[axis]) * zoom
            square += row[axis] * row[axis]
        # A power of two, so that whole numbers stay exact, and their ties stay ties.
        step = common_step or 2 ** np.ceil(np.log2(max(np.sqrt(square), 1e-100) / _LONGEST_CODE))
        inverse = 1 / step
        for axis in range(len(row)):
            code = np.rint(row[axis] * inverse)
            codes[i, axis] = np.int32(code)
            size += code * code
        facts[i, 0], facts[i, 1] = step, size * step * step


@jit
def _compare(
    features: Array, shifts: Array, scales: Array, sizes: Array, squared: bool, members: Array, table: Array,
    values: Array,
) -> None:  # fmt: skip
    """Each other is made ready once, and then meets all rows."""
    width, most = features.shape[1], 0
    for group in range(len(table)):
        most = max(most, table[group, END_ROW] - table[group, FIRST_ROW])
    near = np.empty((most + 1, width))
    for group in range(len(table)):
        first, first_other, offset = table[group, FIRST_ROW], table[group, FIRST_OTHER], table[group, OFFSET]
        rows, others = table[group, END_ROW] - first, table[group, END_OTHER] - first_other
        for turn in range(rows + others):
            j, place = turn - rows, np.uint64(min(turn, rows))
            other = np.uint64(members[first + turn if j < 0 else first_other + j])
            shift, scale = shifts[other], scales[other]
            for axis in range(width):
                near[place, axis] = (features[other, axis] - shift) * scale
            for i in range(0 if j < 0 else min(rows, j) if first == first_other else rows):
                gap = 0.0
                for axis in range(width):
                    difference = near[i, axis] - near[place, axis]
                    gap += difference * difference if squared else abs(difference)
                total = sizes[members[first + i]] + sizes[other] if len(sizes) and gap else 1.0
                values[offset + i * others + j] = gap / total
