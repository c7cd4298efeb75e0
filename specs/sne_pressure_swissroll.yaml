# Some random starts leave SNE with a twist in the swiss roll. This seed does, and pressure points undo it.
# To see the twist and its pressure, add `--set optimizer=lbfgs`. Needs no download.
seed: 2
data: {name: swissroll, rows: 1000}
method: sne
affinity: {name: perplexity, perplexity: 20}
init: random
optimizer: pressure_points
metrics: [pressure, quality]
