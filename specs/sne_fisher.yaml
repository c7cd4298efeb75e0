# Symmetric SNE on Fisher distances, which stretch the borders between classes. Needs no download.
# The labels shape this map, so clean clusters are no evidence that the classes are separable.
data: {name: digits}
method: sne
dissimilarity: fisher
