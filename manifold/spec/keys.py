"""The top-level keys of a spec."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from manifold.interfaces.affinity import Affinity
from manifold.interfaces.dissimilarity import Dissimilarity
from manifold.interfaces.initializer import Initializer
from manifold.interfaces.kernel import Kernel
from manifold.interfaces.mapping import Mapping
from manifold.interfaces.metric import Metric
from manifold.interfaces.objective import Objective
from manifold.interfaces.optimizer import Optimizer
from manifold.interfaces.transform import Transform
from manifold.neighbours.kept import NeighbourOptions
from manifold.spec.anchor import Anchor

SINGLE_PARTS: dict[str, Any] = {
    "dissimilarity": Dissimilarity,
    "affinity": Affinity,
    "kernel": Kernel,
    "objective": Objective,
    "mapping": Mapping,
    "init": Initializer,
    "optimizer": Optimizer,
}
LISTED_PARTS: dict[str, Any] = {"preprocess": Transform, "metrics": Metric}

Count = Annotated[int, Field(ge=2)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Keys(BaseModel):
    """An experiment. Only `data` is required; a part is a name, or a map of `name` and parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", title="manifold spec")

    seed: int = Field(default=0, ge=0, description="Fixes every random choice.")
    plugins: list[Path] = Field(default=[], description="Python files to load as plugins. This runs them.")
    data: Any = Field(description="A data set by `name`, or a file by `path`.")
    preprocess: list[Any] = Field(default=[], description="Steps applied to the features, in order.")
    train: Count | Share | None = Field(
        default=None, description="Embed this number or share of the rows; the mapping places the rest."
    )
    method: str | None = Field(default=None, description="A preset. The other keys override its parts.")
    dimensions: int = Field(default=2, ge=1, le=256, description="The number of space-like dimensions.")
    dissimilarity: Any = Field(default=None, description="How unlike two rows are.")
    neighbours: NeighbourOptions | None = Field(
        default=None, description="How each row's nearest others are found, saved or given."
    )
    affinity: Any = Field(default=None, description="Which pairs should lie close.")
    kernel: Any = Field(default=None, description="Similarity as a function of distance in the map.")
    objective: Any = Field(default=None, description="What the coordinates minimise.")
    init: Any = Field(default=None, description="Where the points start.")
    anchor: Anchor | None = Field(default=None, description="An earlier map that this one keeps to.")
    optimizer: Any = Field(default=None, description="How the objective is minimised.")
    mapping: Any = Field(default=None, description="The function that places new rows.")
    metrics: list[Any] = Field(default=[], description="What is measured on the finished map.")
    restarts: int = Field(default=1, ge=1, description="Runs from different starts; the lowest is kept.")
    sweep: dict[str, Any] | None = Field(default=None, description="Lists of values to try, by dotted key.")
