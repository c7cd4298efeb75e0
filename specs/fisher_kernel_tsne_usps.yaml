# The labels of 1,000 USPS digits shape the map. The others are placed without theirs.
# Go by knn_accuracy_test: accuracy on the training rows only echoes the labels that went in.
data: {name: usps}
preprocess: [{name: pca, dimensions: 30}]
method: fisher_kernel_tsne
train: 1000
affinity: {name: perplexity, perplexity: 15}
metrics: [quality, knn_accuracy]
