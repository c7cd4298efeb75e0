# SNE of ten COIL-20 objects, and then pressure points from its local minimum.
data: {name: coil20, rows: 720}
method: sne
affinity: {name: perplexity, perplexity: 20, neighbours: 719}  # over all pairs
init: random
optimizer: pressure_points
metrics: [pressure, quality]
