"""Data that is already in Python."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field
from scipy import sparse

from manifold import Dataset, Reader


class InMemory(Reader):
    """An array, a sparse matrix or a `Dataset`."""

    path: Path | None = Field(default=None, description="Unused.")  # type: ignore[assignment]
    values: Any = Field(description="The object.")
    label: Any = Field(default=None, description="One label per row.")

    def load(self) -> Dataset:
        if isinstance(self.values, Dataset):
            return self.values
        values = self.values if sparse.issparse(self.values) else np.asarray(self.values)
        return Dataset(
            values, self.kind or "features", labels=None if self.label is None else np.asarray(self.label)
        )
