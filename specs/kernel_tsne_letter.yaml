# Kernel t-SNE: embed 2,000 of the 20,000 letters, and place the others with the mapping.
data: {name: letter}
method: kernel_tsne
train: 2000
affinity: {name: perplexity, perplexity: 15}
metrics: [quality, knn_accuracy]
