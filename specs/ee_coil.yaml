# The elastic embedding of ten COIL-20 objects, as in the pressure-points paper. Each object should be a loop.
# Large markers are pressured points: they sit where two loops cross.
data: {name: coil20, rows: 720}
method: ee
affinity: {name: perplexity, perplexity: 20, neighbours: 719}  # over all pairs
objective: {strength: 200, weighting: distance}
init: random
metrics: [pressure, quality]
