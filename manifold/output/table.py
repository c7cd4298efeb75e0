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


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
