"""y(x) = Σ_j w_j φ(|x − μ_j| / σ) + b, the RBF network of NeuroScale (Lowe and Tipping, 1997)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from manifold import (
    Array,
    Arrays,
    BasisMapping,
    Placement,
    Problem,
    SpecError,
    parallel_map,
    require_memory,
    spans,
)
from manifold._shared import gaps_of, kmeans_plus_plus, reach_of
from manifold_rbf.centres import distinct

_USUAL_CENTRES = 300
_FEW_ROWS = 50  # in many dimensions the other rows are equally far from a handful of centres, and would crowd
_SAMPLE = 5_000
_FUNCTIONS = {  # of r²
    "gaussian": lambda squares: np.exp(-squares / 2),
    "multiquadric": lambda squares: np.sqrt(1 + squares),
    "thin_plate": lambda squares: xlogy(squares, squares) / 2,
}


class Network(BasisMapping):
    """NeuroScale's mapping: a smooth network of radial basis functions on a few of the training rows."""

    centres: int | None = Field(
        default=None, ge=1, description=f"Their number. By default {_USUAL_CENTRES}, or less on few rows."
    )
    function: Literal["gaussian", "multiquadric", "thin_plate"] = Field(
        default="multiquadric", description="φ(r) is exp(−r²/2), √(1 + r²) or r² log r."
    )
    width: float = Field(
        default=1.0,
        ge=1e-3,
        le=1e3,
        description="σ, as a share of the median distance from a centre to the next.",
    )

    def resolve(self, problem: Problem) -> Self:
        count = problem.count
        if (self.centres or 0) > count:
            raise SpecError(
                f"centres = {self.centres} is impossible with {count} rows; the largest is {count}.",
                ("centres",),
            )
        centres = self.centres or min(_USUAL_CENTRES, max(count // 2, min(count, _FEW_ROWS)))
        purpose = f"The {self}, with {centres:,} centres at {count:,} rows,"
        require_memory(32 * count * centres, purpose, "Use fewer `centres`, or `train:`.")
        return self.replace(centres=centres)

    def fit_basis(self, problem: Problem) -> Arrays:
        wanted, rng = self.resolve(problem).centres or 1, problem.rng("centres")
        sample = problem.dense_features[rng.permutation(problem.count)[: max(_SAMPLE, wanted)]]
        sample = sample[distinct(sample)[0]]
        chosen = kmeans_plus_plus(sample, min(wanted, len(sample)), rng)
        distances = cdist(sample, sample[chosen])
        spacing = np.median(gaps_of(distances[chosen] if len(chosen) > 1 else distances))
        return {
            "centres": sample[chosen],
            "sigma": np.array(self.width * spacing),
            "reach": reach_of(gaps_of(distances)),
        }

    def basis(self, fitted: Arrays, rows: Array) -> Array:
        def block(span: slice) -> Array:
            return self._activations(fitted, cdist(rows[span], fitted["centres"]))

        return np.concatenate(parallel_map(block, spans(len(rows), 512)))

    def place(self, fitted: Arrays, rows: Array) -> Placement:
        distances = cdist(rows, fitted["centres"])
        far = distances.min(axis=1) > fitted["reach"]
        return Placement(
            self._activations(fitted, distances) @ fitted["weights"], {"far": far.astype(np.int8)}
        )

    def _activations(self, fitted: Arrays, distances: Array) -> Array:
        values = _FUNCTIONS[self.function]((distances / fitted["sigma"]) ** 2)
        return np.column_stack([values, np.ones(len(values))])
