"""scikit-learn estimators: thin fronts that turn their arguments into a spec."""

from manifold.estimators.annotation import annotate
from manifold.estimators.embedding import Embedding
from manifold.estimators.tsne import TSNE, SpaceTimeSNE
from manifold.estimators.umap import UMAP

__all__ = ["TSNE", "UMAP", "Embedding", "SpaceTimeSNE", "annotate"]
