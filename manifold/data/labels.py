"""Labels as classes."""

import numpy as np

from manifold.data.dataset import Array, Dataset
from manifold.runtime.notices import notice


def label_codes(labels: Array | None) -> Array:
    """A number for each row's label, in order of first appearance, and −1 where it has none."""
    import pandas as pd

    assert labels is not None
    plain = pd.Series(np.asarray(labels, dtype=object))
    return plain.mask(plain.isin([""])).factorize()[0]


def as_text(cells: Array) -> Array:
    """With "" for whatever marks a gap: None, NaN, NaT or pandas' NA."""
    import pandas as pd

    return np.array(
        ["" if gap else str(cell) for cell, gap in zip(cells, pd.isna(cells), strict=True)], object
    )


def tell_of_minus_one(data: Dataset) -> None:
    """Many tools write −1 for no label. But labels of ±1 are common too, so it stays a class."""
    labels = data.labels
    if labels is None or labels.dtype.kind not in "if" or not (labels == -1).any():
        return
    others = labels[labels > -1]
    if not (labels < -1).any() and len(others) and others.min() == 0 and not (others % 1).any():
        notice(
            f"The label -1 of {np.count_nonzero(labels == -1):,} rows of {data.origin} is taken for a class. If it "
            "means that they have none, leave those labels empty (None or NaN in Python)."
        )
