# Kernel t-SNE: embed 2,000 MNIST images, and place the other 58,000 with the mapping.
data: {name: mnist, rows: 60000}
preprocess: [{name: pca, dimensions: 30}]  # fitted on the training rows, and kept in model.npz
method: kernel_tsne
train: 2000
affinity: {name: perplexity, perplexity: 15}
metrics: [quality, knn_accuracy]
