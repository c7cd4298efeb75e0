"""Gaps between sparse rows: the sum of their sizes, less twice what they have in common."""

import numpy as np

from manifold.data import Array, Matrix
from manifold.engine.caching import jit
from manifold.neighbours.fetching import fetch
from manifold.neighbours.gaps import Gap, GapComparer
from manifold.neighbours.groups import END_OTHER, END_ROW, FIRST_OTHER, FIRST_ROW, OFFSET, Groups

_BAND = 16  # rows that meet another at once
_TELLING = 10  # of a row's columns


class SparseComparer(GapComparer):
    def __init__(self, features: Matrix, gap: Gap) -> None:
        self.count, self.gap, width = features.shape[0], gap, features.shape[1]
        self._starts, values = features.indptr.astype(np.int64), np.array(features.data, np.float64)
        # Columns are numbered afresh, as a hashed vocabulary has far more than it uses.
        used = np.bincount(features.indices, minlength=width) > 0
        self._columns, self._width = (np.cumsum(used) - 1).astype(np.int32)[features.indices], int(used.sum())
        owners = np.repeat(np.arange(self.count, dtype=np.int32), np.diff(self._starts))
        self.unit = 1.0 if gap.normalised else float(2 ** np.round(np.log2(np.abs(values).mean() or 1)))
        values /= self.unit
        self._means = np.bincount(owners, values, self.count) / np.sqrt(width) * gap.centred
        self._sizes = np.bincount(owners, np.abs(values) ** gap.power, self.count) - self._means**2
        if gap.normalised:
            lengths = np.sqrt(np.where(self._sizes > 0, self._sizes, 1))
            values, self._means, self._sizes = (
                values / lengths[owners],
                self._means / lengths,
                np.ones(self.count),
            )
        self._values = values

    def compare(self, groups: Groups) -> Array:
        values, matrix = np.zeros(groups.size), (self._starts, self._columns, self._values, self._width)
        form = self._sizes, self._means, self.gap.power == 2, self.gap.relative
        _compare(*matrix, *form, groups.members, groups.table, values)
        return values

    def likely_groups(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The rows that have a column among their most telling. Pivots say little where most rows share nothing."""
        uses = np.bincount(self._columns, minlength=self._width)
        rarities = np.where(uses > 1, np.log1p(self.count / uses), 0) * rng.uniform(1, 1.2, self._width)
        rows, columns, shares = _telling(self._starts, self._columns, self._values, rarities)
        # Within a column, rows that it says as much about come together.
        order = np.argsort(columns + 0.98 * shares + 0.01 * rng.random(len(rows)))
        return rows[order], np.flatnonzero(np.diff(columns[order], prepend=-1))


@jit
def _telling(starts: Array, columns: Array, values: Array, rarities: Array) -> tuple[Array, Array, Array]:
    most = _TELLING * (len(starts) - 1)
    rows, chosen, shares, found = np.empty(most, np.int32), np.empty(most, np.int64), np.empty(most), 0
    scores = np.empty(np.diff(starts).max())
    for row in range(len(starts) - 1):
        first, length, total = starts[row], starts[row + 1] - starts[row], 0.0
        for i in range(length):
            scores[i] = abs(values[first + i]) * rarities[columns[first + i]]
            total += values[first + i] ** 2
        for _ in range(min(length, _TELLING)):
            best = 0
            for i in range(length):
                best = i if scores[i] > scores[best] else best
            if scores[best] > 0:
                rows[found], chosen[found] = row, columns[first + best]
                shares[found], scores[best] = values[first + best] ** 2 / total, 0
                found += 1
    return rows[:found], chosen[:found], shares[:found]


@jit
def _compare(
    starts: Array, columns: Array, entries: Array, width: int, sizes: Array, means: Array, squared: bool,
    relative: bool, members: Array, table: Array, values: Array,
) -> None:  # fmt: skip
    """A band of rows is spread out over the columns that it uses. Every other column has slot 0, of zeros."""
    slots, band, common = np.zeros(width, np.uint32), np.zeros((256, _BAND)), np.empty(_BAND)
    hits = np.empty(width + 1, np.uint64)
    own_sizes, own_means = np.zeros(_BAND), np.zeros(_BAND)
    for group in range(len(table)):
        # Rows are short and lie far apart, so each would otherwise be waited for.
        if group + 2 < len(table):
            for other in members[table[group + 2, FIRST_OTHER] : table[group + 2, END_OTHER]]:
                fetch(starts, other), fetch(sizes, other), fetch(means, other)
            for other in members[table[group + 1, FIRST_OTHER] : table[group + 1, END_OTHER]]:
                fetch(columns, starts[other]), fetch(columns, starts[other + 1] - 1)
                fetch(entries, starts[other]), fetch(entries, starts[other + 1] - 1)
        first, first_other = table[group, FIRST_ROW], table[group, FIRST_OTHER]
        others = table[group, END_OTHER] - first_other
        for top in range(first, table[group, END_ROW], _BAND):
            rows, used = members[top : min(top + _BAND, table[group, END_ROW])], 1
            for row in rows:
                used += starts[row + 1] - starts[row]
            if used >= len(band):
                band = np.zeros((2 * used, _BAND))
            used = 1
            for lane, row in enumerate(rows):
                own_sizes[lane], own_means[lane] = sizes[row], means[row]
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    column = np.uint32(columns[entry])
                    slot = slots[column] if slots[column] else np.uint32(used)
                    used += slots[column] == 0
                    slots[column], band[slot, lane] = slot, entries[entry]
            for j in range(top - first if first == first_other else 0, others):
                other, count = members[first_other + j], np.uint64(0)
                for entry in range(np.uint64(starts[other]), np.uint64(starts[other + 1])):
                    hits[count] = entry
                    count += np.uint64(slots[np.uint32(columns[entry])] != 0)
                common[:] = 0
                for hit in range(count):
                    slot, y = slots[np.uint32(columns[hits[hit]])], entries[hits[hit]]
                    for lane in range(len(common)):
                        x = band[slot, lane]
                        common[lane] += 2 * x * y if squared else abs(x) + abs(y) - abs(x - y)
                at = table[group, OFFSET] + (top - first) * others + j
                size, mean = sizes[other], means[other]
                for lane in range(len(common)):
                    total = own_sizes[lane] + size
                    gap = total - common[lane] + 2 * own_means[lane] * mean
                    gap = gap if gap > 1e-13 * total else 0.0  # what rounding leaves between copies
                    common[lane] = gap / (total if relative and gap else 1.0)
                for lane in range(len(rows)):
                    values[np.uint64(at + lane * others)] = common[lane]
            for row in rows:
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    slots[np.uint32(columns[entry])] = 0
            band[:used] = 0
