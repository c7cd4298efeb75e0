"""Arrow's own files, also called Feather."""

from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import feather

from manifold import DataError
from manifold_readers.frames import sheet_of_tables
from manifold_readers.opening import contents, reading
from manifold_readers.sheet import Sheet
from manifold_readers.table import TableReader


class Arrow(TableReader):
    """A table in Arrow's file or stream form, or with `format: arrow` a folder that Hugging Face saved."""

    def sheet(self) -> Sheet:
        files = sorted(self.path.glob("data-*.arrow")) if self.path.is_dir() else [self.path]
        if not files:
            raise DataError(
                f"{self.path} holds no files named like data-00000-of-00001.arrow. Name one file."
            )
        tables = {file.name: _table(file) for file in files}
        with reading(self.path, "an Arrow file"):
            return sheet_of_tables(tables, str(self.path))


def _table(file: Path) -> Any:
    stored = contents(file)
    with reading(file, "an Arrow file"):
        if stored.startswith(b"FEA1"):
            table = feather.read_table(pa.BufferReader(stored))
        else:
            table = (pa.ipc.open_file if stored.startswith(b"ARROW1") else pa.ipc.open_stream)(
                stored
            ).read_all()
        table.validate(
            full=True
        )  # Arrow trusts a file's offsets, and would read past the end for a wrong one
    return table
