"""The parameters of dictionary learning, which an optimiser and a dissimilarity share."""

from typing import Literal

from pydantic import Field

from manifold import Component, require_memory
from manifold_dictionary.network import Basis

QUIET_EPOCHS = 5


class Settings(Component):
    form: Literal["rbf", "linear"] = Field(
        default="rbf", description="An RBF network over the measures, or a weighted sum of them."
    )
    drift_penalty: float = Field(
        default=1.0,
        ge=0,
        description="Holds the dissimilarities near their start. At 0, as in the paper, they may simply copy the map.",
    )
    prototypes: float = Field(
        default=1.0, gt=0, le=1, description="The share of the points used as the network's centres."
    )
    columns: float = Field(
        default=0.2, gt=0, le=1, description="The share of each measure's columns that the network reads."
    )
    basis: Basis = Field(default="thin_plate", description="The network's basis function.")
    relevance: bool = Field(
        default=False,
        description="Learn a weight for each of the network's inputs, and report each measure's share.",
    )
    scaled_steps: bool = Field(
        default=True,
        description="Divide the shadow targets' step by the curvature. The paper takes the bare gradient.",
    )
    rate: float = Field(default=0.8, gt=0, description="The first step size, η.")
    max_steps: int = Field(default=150, ge=1, description="The most epochs.")
    tolerance: float = Field(
        default=1e-4,
        ge=0,
        description=f"Stop once {QUIET_EPOCHS} epochs in a row each gain less than this share of the first objective.",
    )

    def _require_memory(self, count: int, measures: int) -> None:
        matrices = 12 + measures / 2
        if self.form == "rbf":
            matrices += 6 + 3 * measures * self.columns + (8 if self.relevance else 4) * self.prototypes
        require_memory(8 * matrices * count**2, f"Learning a dissimilarity for {count:,} rows")
