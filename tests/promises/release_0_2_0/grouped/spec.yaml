seed: 0
plugins: []
data: {name: swissroll, rows: 64, grid: false, noise: 0.0, turns: 1.5, height: 21.0,
  seed: 0}
preprocess: []
train: null
dimensions: 2
dissimilarity: {name: euclidean, search: auto, recall: 0.98}
affinity: {name: fuzzy, neighbours: 15, connectivity: 1.0, union: 1.0, cutoff: null}
kernel: {name: umap, min_dist: 0.1, spread: 1.0, a: 1.57694346046584, b: 0.8950608779639974}
objective: {name: umap, engine: exact, angle: 0.4, precision: single, partners: null,
  strength: 1.0, negatives: 5.0, softness: 0.01}
init: {name: spectral, scale: 3.0, iterations: 300, radius: 3.0}
optimizer: {name: adam, effort: 1.0, max_steps: 500, learning_rate: 1.0, momentum: 0.5,
  smoothing: 0.99}
mapping: null
metrics:
- {name: quality, k: 10, queries: null, every_row: false}
- {name: groups}
restarts: 1
neighbours: {exact: false, count: null, save: true, path: null, given: null}
anchor: null
