"""scikit-learn estimators: thin fronts that turn their arguments into a spec."""

from manifold.estimators.embedding import Embedding
from manifold.estimators.tsne import TSNE, SpaceTimeSNE

__all__ = ["TSNE", "Embedding", "SpaceTimeSNE"]
