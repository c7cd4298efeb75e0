"""Parquet files."""

from pyarrow import dataset

from manifold import require_memory
from manifold_readers.opening import FEWER, reading
from manifold_readers.sheet import Sheet, sheet_of_frame
from manifold_readers.table import TableReader


class Parquet(TableReader):
    """A table or edge list in a Parquet file, or with `format: parquet` in a folder of them."""

    def sheet(self) -> Sheet:
        with reading(self.path, "Parquet"):
            stored = dataset.dataset(self.path, format="parquet", partitioning="hive")
            require_memory(32 * stored.count_rows() * len(stored.schema), f"Reading {self.path}", FEWER)
            return sheet_of_frame(stored.to_table().to_pandas(), str(self.path))
