"""Labels as classes."""

import numpy as np

from manifold.data.dataset import Array


def label_codes(labels: Array | None) -> Array:
    """A number for each row's label, in order of first appearance, and −1 where it has none."""
    import pandas as pd

    assert labels is not None
    plain = pd.Series(np.asarray(labels, dtype=object))
    return plain.mask(plain.isin([""])).factorize()[0]
