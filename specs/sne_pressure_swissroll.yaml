# From a random start, SNE often leaves a twist in the swiss roll, which pressure points undo. Needs no download.
# To see the twist and its pressure, add `--set optimizer=lbfgs`.
data: {name: swissroll, rows: 1000}
method: sne
affinity: {name: perplexity, perplexity: 20}
init: random
optimizer: pressure_points
metrics: [pressure, quality]
