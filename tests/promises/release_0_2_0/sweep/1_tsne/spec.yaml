seed: 0
plugins: []
data: {name: school}
preprocess: []
train: null
dimensions: 2
dissimilarity: {name: shortest_path}
affinity: {name: association}
kernel: {name: student, degrees_of_freedom: 1.0}
objective: {name: kl, engine: exact, angle: 0.4, precision: single, partners: null,
  lasting_exaggeration: 1.0}
init: {name: random, scale: 0.0001}
optimizer: {name: delta_bar_delta, effort: 1.0, max_steps: 100, exaggeration: 12.0,
  exaggerated_share: 0.5, learning_rate: null, schedule: annealed}
mapping: null
metrics:
- {name: quality, k: 10, queries: null, every_row: false}
restarts: 1
neighbours: null
anchor: null
