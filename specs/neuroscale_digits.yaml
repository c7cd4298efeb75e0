# NeuroScale: an RBF network trained on Sammon's stress by shadow targets. Needs no download.
# For parametric t-SNE, add `--set objective=kl`.
data: {name: digits}
method: neuroscale
train: 1000  # the network places the other 797
metrics: [quality, knn_accuracy]
