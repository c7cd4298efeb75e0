"""CSV output."""

import re
from pathlib import Path

from manifold.data import Arrays

# A spreadsheet runs a cell that opens with one of these, unless it is just a signed number.
_FORMULA = re.compile(r"(?![-+]?\d*\.?\d+([eE][-+]?\d+)?\Z)[-=+@\t\r].", re.DOTALL)


def write_table(path: Path, columns: Arrays) -> None:
    """Numbers keep every digit. Text that would run as a formula gets a leading apostrophe."""
    import pandas as pd

    safe = {
        _inert(name): [_inert(cell) for cell in values.tolist()] if values.dtype.kind in "OUT" else values
        for name, values in columns.items()
    }
    pd.DataFrame(safe).to_csv(path, index=False, lineterminator="\n")


def write_large_table(path: Path, columns: Arrays) -> None:
    """As `write_table` but many times as fast, for plain names over floats and text. 1.0 is written as 1."""
    import pyarrow as pa
    from pyarrow import compute, csv

    arrays, quoting = [], "none"
    for values in columns.values():
        array = pa.array(values, pa.large_string() if values.dtype.kind == "O" else None, from_pandas=True)
        if values.dtype.kind == "O":
            if compute.any(compute.match_substring_regex(array, r"^[-=+@\t\r]")).as_py():
                array = pa.array(map(_inert, values.tolist()), array.type)
            if compute.any(compute.match_substring_regex(array, r'[,"\r\n]')).as_py():
                quoting = "needed"
        arrays.append(array)
    with path.open("wb") as file:
        file.write(f"{','.join(columns)}\n".encode())
        options = csv.WriteOptions(include_header=False, quoting_style=quoting)
        csv.write_csv(pa.table(arrays, list(columns)), file, options)


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
