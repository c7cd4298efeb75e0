"""A fitted mapping with its preprocessing: what model.npz holds."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from manifold.archive import nest, write_archive
from manifold.data import Arrays, Matrix
from manifold.errors import NumericalError
from manifold.interfaces import Transform
from manifold.mapping import Mapping, Placement
from manifold.threads import parallel_map, spans

if TYPE_CHECKING:
    from manifold.runner import Setup

VERSION = 1
_BLOCK_ROWS = 256


@dataclass(frozen=True, eq=False)
class Model:
    """Places new rows in a finished map."""

    preprocess: tuple[tuple[Transform, Arrays], ...]
    mapping: Mapping
    fitted: Arrays

    @classmethod
    def of(cls, setup: Setup, mapping: Mapping, fitted: Arrays) -> Model:
        return cls(tuple(zip(setup.plan.preprocess, setup.preprocessing, strict=True)), mapping, fitted)

    def place_preprocessed(self, values: Matrix) -> Placement:
        def place(span: slice) -> Placement:
            return self.mapping.place(
                self.fitted, values[span].toarray() if sparse.issparse(values) else values[span]
            )

        blocks = parallel_map(place, spans(values.shape[0], _BLOCK_ROWS))
        coordinates = np.concatenate([block.coordinates for block in blocks], dtype=np.float64)
        if not np.isfinite(coordinates).all():
            raise NumericalError(f"The {self.mapping} gave coordinates that are not finite.")
        points = {name: np.concatenate([block.points[name] for block in blocks]) for name in blocks[0].points}
        return Placement(coordinates, points)

    def save(self, path: str | Path) -> None:
        header = {
            "preprocess": [step.to_spec() for step, _ in self.preprocess],
            "mapping": self.mapping.to_spec(),
        }
        arrays = nest("mapping", self.fitted)
        for index, (_, fitted) in enumerate(self.preprocess):
            arrays |= nest(f"preprocess/{index}", fitted)
        write_archive(Path(path), "model", VERSION, header, arrays)
