"""A uniform sample of the rows of Parquet files, read a bounded batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet, types

from manifold import Array
from manifold_readers.opening import reading

_ROWS_PER_BATCH = 49_152
_BYTES_PER_BATCH = 16_000_000


@dataclass(frozen=True, eq=False)
class Sample:
    """`rows` are numbers from 0 in the whole table, in order. `starts` has each file's first, then the total."""

    files: list[Path]
    starts: Array
    rows: Array

    @classmethod
    def of(cls, files: list[Path], count: int, seed: int) -> "Sample":
        """The same rows however the table is cut into files and row groups."""
        sizes = []
        for file in files:
            with reading(file, "Parquet"):
                sizes.append(parquet.read_metadata(file).num_rows)
        rows = np.random.default_rng(seed).choice(sum(sizes), min(count, sum(sizes)), replace=False)
        return cls(files, np.cumsum([0, *sizes]), np.sort(rows))

    @property
    def total(self) -> int:
        return int(self.starts[-1])

    def rows_in(self, file: int) -> Array:
        return _between(self.rows, self.starts[file], self.starts[file + 1])

    def table(self, file: int) -> Any:
        """The chosen rows of one file. Row groups that hold none are not read."""
        rows, taken, start = self.rows_in(file), [], 0
        with _opened(self.files[file]) as opened:
            for group in range(opened.num_row_groups):
                stored = opened.metadata.row_group(group)
                wanted, passed = _between(rows, start, start + stored.num_rows), 0
                start += stored.num_rows
                for batch in _batches(opened, group) if len(wanted) else ():
                    if len(chosen := _between(wanted, passed, passed + len(batch))):
                        taken.append(_take(batch, chosen))
                    passed += len(batch)
            return pa.Table.from_batches(taken, opened.schema_arrow)

    def counts_rows(self, name: str, values: Array, leading: bool) -> bool:
        """Whether the column with these sampled values is 0, 1, ... or 1, 2, ... in the whole table.

        As in a table that is read whole, the leading column may be any run of whole numbers, in any order.
        """
        if not np.isfinite(values).all() or (values % 1).any() or np.abs(values).max() > 2**53:
            return False
        offsets = values.astype(np.int64) - self.rows
        if (offsets == offsets[0]).all():
            return leading or offsets[0] in (0, 1)
        return leading and len(np.unique(values)) == len(values) and self._is_shuffled_run(name)

    def _is_shuffled_run(self, name: str) -> bool:
        """By the least value, the greatest and the sum, which need no memory."""
        low, high, total = np.inf, -np.inf, 0
        for file in self.files:
            with reading(file, "Parquet"), _opened(file) as opened:
                if opened.metadata.num_rows and name not in opened.schema_arrow.names:
                    return False
                for batch in opened.iter_batches(_ROWS_PER_BATCH, columns=[name], use_threads=False):
                    values = batch.column(0).to_numpy(zero_copy_only=False)
                    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
                        return False
                    low, high = min(low, int(values.min())), max(high, int(values.max()))
                    total += sum(map(int, values.tolist()))
                    if high - low >= self.total:
                        return False
        return high - low == self.total - 1 and 2 * total == (low + high) * self.total


def _between(rows: Array, start: int, stop: int) -> Array:
    """Those of the sorted rows that lie in the range, counted from its start."""
    first, last = np.searchsorted(rows, [start, stop])
    return rows[first:last] - start


def _opened(file: Path) -> Any:
    """Buffered and not read ahead, so that one huge row group is never in memory."""
    return parquet.ParquetFile(file, buffer_size=65_536, pre_buffer=False)


def _batches(opened: Any, group: int) -> Iterator[Any]:
    stored = opened.metadata.row_group(group)
    values = sum(stored.column(at).num_values for at in range(stored.num_columns))
    size = _BYTES_PER_BATCH * stored.num_rows // max(8 * values, stored.total_byte_size, 1)
    yield from opened.iter_batches(max(1, min(size, _ROWS_PER_BATCH)), [group], use_threads=False)


def _take(batch: Any, rows: Array) -> Any:
    """A copy, so that the batch can go. Arrow cannot take from views of text, so those are cast and cast back."""
    plain = pa.schema(
        field.with_type(pa.large_string())
        if types.is_string_view(field.type)
        else field.with_type(pa.large_binary())
        if types.is_binary_view(field.type)
        else field
        for field in batch.schema
    )
    return batch.take(rows) if plain == batch.schema else batch.cast(plain).take(rows).cast(batch.schema)
