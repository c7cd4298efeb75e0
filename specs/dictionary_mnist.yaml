# Rice, section 3.2: 50 each of the digits 0, 1 and 6.
# The learned dissimilarity is saved as dissimilarity.npy; judge the map by q_local and knn_accuracy, not by stress.
data: {name: mnist, classes: [0, 1, 6], per_class: 50}
method: dictionary_mds
optimizer: {relevance: true}       # also learn each measure's responsibility
metrics: [quality, coranking, knn_accuracy, shepard]
