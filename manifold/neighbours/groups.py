"""The one thing that the search asks of a measure: distances within many small groups of rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from manifold.data import Array

FIRST_ROW, END_ROW, FIRST_OTHER, END_OTHER, OFFSET = range(5)


@dataclass(frozen=True, eq=False)
class Groups:
    """Each group pairs one run of `members`, its rows, with another, its others.

    Its distances lie row by row from `OFFSET` on, in one flat array for all groups. Where both runs begin at the
    same place, only the pairs above the diagonal are needed.
    """

    members: Array
    table: Array
    size: int

    @classmethod
    def of(cls, members: Array, rows: tuple[Array, Array], others: tuple[Array, Array]) -> "Groups":
        """`rows` and `others` hold where each group's run starts and ends."""
        sizes = (rows[1] - rows[0]) * (others[1] - others[0])
        table = np.column_stack([*rows, *others, np.cumsum(sizes) - sizes]).astype(np.int64)
        return cls(np.ascontiguousarray(members, np.int32), table[sizes > 0], int(sizes.sum()))


class Comparer:
    """Distances by a function of two arrays of row numbers. Subclasses do whole `Groups` in compiled code.

    They may give any increasing function of the distance, which `distances` then undoes.
    """

    cost = 1.0
    """The time of a pair in a large group, as a share of its time in a round of descent."""
    repeatable = False
    """Whether a pair gets the same bits in any group, and in either direction."""

    def __init__(self, count: int, between: Callable[[Array, Array], Array]) -> None:
        self.count, self._between = count, between

    def compare(self, groups: Groups) -> Array:
        values = np.empty(groups.size)
        for first, end, first_other, end_other, offset in groups.table.tolist():
            block = self._between(groups.members[first:end], groups.members[first_other:end_other])
            values[offset : offset + block.size] = block.ravel()
        return values

    def block(self, rows: Array, others: Array) -> Array:
        """What `compare` gives for every pair of one of these rows and one of the others."""
        ends = np.cumsum([0, len(rows), len(others)])[:, None]
        groups = Groups.of(np.concatenate([rows, others]), (ends[0], ends[1]), (ends[1], ends[2]))
        return self.compare(groups).reshape(len(rows), len(others))

    def distances(self, values: Array) -> Array:
        return values

    def quickened(self) -> "Comparer":
        """A form that is quicker and a little less exact, if there is one."""
        return self

    def sharpened(self, rows: Array, radii: Array) -> "Comparer":
        """A more exact form, if this one cannot tell apart neighbours at such radii from these rows."""
        return self

    def settled(self, rows: Array, others: Array, values: Array) -> tuple[Array, Array]:
        """These rows' finished lists, with the distances themselves."""
        known = np.isfinite(values)
        return others, np.where(known, self.distances(np.where(known, values, 0)), np.inf)

    def likely_groups(self, rng: np.random.Generator) -> tuple[Array, Array] | None:
        """Rows in an order that puts likely neighbours together, and where each such run starts, if it knows any."""
        return None
