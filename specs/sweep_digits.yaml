# What the perplexity and the weight of the kernel's tail do to a t-SNE map. Needs no download.
# The objectives of different perplexities are not comparable: go by the other columns.
data: {name: digits}
method: tsne
metrics: [quality, knn_accuracy]
sweep:
  affinity.perplexity: [5, 30]
  kernel.degrees_of_freedom: [0.5, 1, 4]
