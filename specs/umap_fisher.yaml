# UMAP on Fisher distances. The labels of 2,000 USPS digits shape the map; the others are placed without theirs.
# Go by knn_accuracy_test: accuracy on the training rows only echoes the labels that went in.
data: {name: usps}
preprocess: [{name: pca, dimensions: 30}]
method: umap
dissimilarity: fisher
train: 2000
mapping: normalized_gaussian
metrics: [quality, knn_accuracy]
