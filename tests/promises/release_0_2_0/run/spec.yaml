seed: 0
plugins: []
data: {name: swissroll, rows: 64, grid: false, noise: 0.0, turns: 1.5, height: 21.0,
  seed: 0}
preprocess:
- {name: standardize}
train: 50
dimensions: 2
dissimilarity: {name: euclidean, search: auto, recall: 0.98}
affinity: {name: perplexity, perplexity: 16.333333333333332, neighbours: 49}
kernel: {name: student, degrees_of_freedom: 1.0}
objective: {name: kl, engine: exact, angle: 0.4, precision: single, partners: null,
  lasting_exaggeration: 1.0}
init: {name: pca, scale: 0.0001}
optimizer: {name: delta_bar_delta, effort: 1.0, max_steps: 200, exaggeration: 12.0,
  exaggerated_share: 0.5, learning_rate: null, schedule: annealed}
mapping:
  name: normalized_gaussian
  width: null
  bandwidths: shared
  neighbours: 32
  ridge: 0.001
  dissimilarity: {name: euclidean, search: auto, recall: 0.98}
metrics:
- {name: quality, k: 10, queries: null, every_row: false}
restarts: 1
neighbours: null
anchor: null
