# Plain t-SNE on scikit-learn's 1,797 handwritten digits. Needs no download.
data: {name: digits}
method: tsne
affinity: {perplexity: 30}
metrics: [kl, quality]
