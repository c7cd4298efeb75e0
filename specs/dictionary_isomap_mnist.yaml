# Rice, figure 9: Isomap on a learned dissimilarity, with the fewest neighbours that connect the points.
# To reuse an earlier run's, set `base: {name: matrix, path: ../runs/dictionary_mnist}`.
data: {name: mnist, classes: [0, 1, 6], per_class: 50}
method: isomap
dissimilarity:
  base: {name: learned, form: rbf}
  k: connected
metrics: [quality, coranking, knn_accuracy]
