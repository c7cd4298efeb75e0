# Without a warm-up, some random starts leave SNE with a twist in the swiss roll. This seed does, and pressure
# points undo it. To see the twist, add `--set 'optimizer={name: lbfgs, exaggeration: 1}'`. Needs no download.
seed: 2
data: {name: swissroll, rows: 1000}
method: sne
affinity: {name: perplexity, perplexity: 20}
init: random
optimizer:
  name: pressure_points
  settle: {name: lbfgs, exaggeration: 1}
metrics: [pressure, quality]
